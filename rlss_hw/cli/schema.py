"""`rlss-hw schema`."""

import json

import click


@click.command("schema")
def command() -> None:
    """Print the config's JSON Schema, for editors."""
    from rlss_hw.config.model.written import WrittenConfig

    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    click.echo(json.dumps(dialect | WrittenConfig.model_json_schema(), indent=2))
