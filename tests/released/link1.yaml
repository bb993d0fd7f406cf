version: 1
kind: link
handover_lead: 0.05
mocap_rate: 100
radio_rate: 1200
