"""What a sheet is for, by its name."""

from studies.files.formats.units import words

_NAMES = {
    "Settings": "settings setting parameters options problem einstellungen parameter ajustes configuracion "
    "configuracoes parametros parametres reglages",
    "Upgrades": "upgrades upgrade offers investments angebote investitionen mejoras melhorias ameliorations",
    "Buffers": "buffers buffer routing puffer pulmones pulmoes tampons",
    "Misplaced": "products crews shifts changeovers",
}


def role_of(name: str | None) -> str | None:
    """A sheet is "Misplaced" if its name promises what belongs into another."""
    given = set(words(name or ""))
    if given & {"old", "backup", "copy"} or (name or "").startswith("#"):
        return None
    return next((role for role, names in _NAMES.items() if given & set(names.split())), None)
