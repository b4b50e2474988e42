"""The table of the kinds of plugin. Code that treats all kinds alike reads it, and does not list the kinds again."""

from dataclasses import dataclass

from gyresweep_solver.contract.plugins import DragLaw, FrictionScheme, InterfaceFlux, Kind, Plugin


@dataclass(frozen=True)
class PluginKind:
    """What distinguishes one kind of plugin."""

    name: Kind
    base: type[Plugin]  # the class of its plugins
    noun: str  # its name in a sentence
    decorators: tuple[str, ...]  # the functions that make one
    sections: tuple[str, ...]  # the keys of a model that take plugins of this kind, the usual one first

    @property
    def with_article(self) -> str:
        return f"{'an' if self.noun[0] in 'aeiou' else 'a'} {self.noun}"

    @property
    def entry_point_group(self) -> str:
        return f"gyresweep.{self.name}"


KINDS: dict[Kind, PluginKind] = {
    kind.name: kind
    for kind in (
        PluginKind("friction", FrictionScheme, "friction scheme", ("friction_scheme", "array_scheme"), ("friction",)),
        PluginKind("drag", DragLaw, "drag law", ("drag_law",), ("drag", "interface_drag")),
        PluginKind(
            "interface_flux",
            InterfaceFlux,
            "interface flux",
            ("interface_flux", "array_interface_flux"),
            ("interface_flux",),
        ),
    )
}
DECORATORS = [f"@{decorator}" for kind in KINDS.values() for decorator in kind.decorators]
# Add a new section at the end: its position here is part of the seed of its random numbers.
KIND_OF_SECTION: dict[str, Kind] = {section: kind.name for kind in KINDS.values() for section in kind.sections}
