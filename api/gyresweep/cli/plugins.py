"""The commands about plugins."""

from gyresweep.cli.common import JsonOption, print_json


def plugins(as_json: JsonOption = False) -> None:
    """List the installed friction schemes and drag laws."""
    from gyresweep.terminal import print_table
    from gyresweep_service.plugin_list import all_plugins, describe

    described = [describe(entry) for entry in all_plugins()]
    if as_json:
        print_json({"items": described, "total": len(described)})
        return
    rows = [
        [
            plugin["kind"],
            plugin["name"],
            f"{plugin['distribution']} {plugin['version']}",
            f"BROKEN: {plugin['error']}" if plugin["error"] else ", ".join(plugin["parameters"]["properties"]),
        ]
        for plugin in described
    ]
    print_table(["kind", "type", "from", "parameters"], rows)
