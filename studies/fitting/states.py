"""The usual words for a machine's states, with those of PackML, in English, German, Spanish, Portuguese and French."""

from enum import IntEnum

from studies.files.formats.units import words
from studies.fitting.marks import Mark


class Counted(IntEnum):
    """How a row counts."""

    RUNNING = 1
    FAILURE = 2
    #: The station did not work for another reason, such as a lack of parts or of room.
    WAITING = 3
    #: The station was not meant to run. Its clock stands still, as it does between shifts.
    PAUSED = 4

    @property
    def label(self) -> str:
        return {Counted.RUNNING: "working time", Counted.FAILURE: "failure"}.get(self, "neither")


def _vocabulary(text: str) -> frozenset[str]:
    return frozenset(words(text))


#: Words that no log uses for a stop.
SURELY_RUNNING = _vocabulary(
    "running run producing operating working execute executing läuft laufend produziert marcha funcionando produciendo "
    "operando rodando produzindo marche"
)
#: In a log of stops, "production" or "active" may also be a department or the state of a ticket.
_RUNNING = SURELY_RUNNING | _vocabulary(
    "production productive up uptime runtime active auto automatic busy cycle cycling processing machining cutting "
    "start started restart restarted resumed "
    "operational operation normal ok on produktion produktiv betrieb automatik automatikbetrieb lauf producción "
    "operación operativo activo produção operação funcionamento funcionamiento fonctionnement"
)
_BESIDE_RUNNING = _vocabulary("in im en em machine time slow reduced speed good")
_BROKEN = _vocabulary(
    "fault faulted faulty failure failed fail breakdown broken jam jammed error alarm repair malfunction corrective "
    "emergency estop aborted aborting clearing störung gestört fehler ausfall defekt reparatur "
    "avería falla fallo falha avaria quebra panne défaut"
)
#: To wait for these is part of a repair.
_REPAIRERS = _vocabulary(
    "maintenance technician mechanic electrician fitter engineer spare spares instandhaltung ersatzteil ersatzteile "
    "mantenimiento técnico repuesto repuestos manutenção mecânico"
)
_AWAITS = _vocabulary("wait waiting awaiting warten wartet espera esperando aguardando attente no")
_MENDED = _vocabulary("cleared resolved fixed behoben")
_UNPLANNED = _vocabulary("unplanned unscheduled ungeplant ungeplante ungeplanter")
_STOPPED = _vocabulary(
    "down downtime stop stopped stopping stoppage microstop held hold holding unholding interrupted stillstand stopp "
    "steht parada parado paro detenido detenida arrêt arrêté arrêtée"
)
_BLOCKED = _vocabulary("blocked blocking blockiert bloqueado bloqueada bloqué bloquée")
#: A cell that says only this shows that the station waited for another. A "blocked nozzle" is a failure.
_WAITING = _BLOCKED | _vocabulary(
    "starved starving starvation idle idling suspended standby leerlauf rückstau ocioso ociosa inactivo inactiva"
)
_BESIDE_WAITING = _vocabulary("machine state upstream downstream by infeed outfeed output outlet exit discharge full")
#: Stops that are no failures, but that a log of stops is not rid of unless the user says so.
PLANNED = _vocabulary(
    "planned scheduled preventive preventative break lunch changeover setup cleaning meeting "
    "geplant geplante geplanter "
    "pause rüsten umrüsten reinigung programado programada planificado planificada planejado planejada preventivo "
    "preventiva limpieza limpeza almuerzo almoço descanso planifié planifiée programmé préventive nettoyage"
)
PLANNED_PHRASES = (("change", "over"), ("set", "up"))
_PAUSED = (
    (_WAITING - _BLOCKED)
    | PLANNED
    | _vocabulary(
        "suspending unsuspending resetting starting completing complete completed waiting wait ready off offline "
        "shutdown unavailable disconnected unknown inactive paused manual maintenance engineering "
        "warmup warm startup holiday "
        "weekend wartet warten bereit aus wartung materialmangel espera esperando aguardando apagado apagada desligado "
        "desligada mantenimiento manutenção attente"
    )
)
_STATE_HEADERS = _vocabulary(
    "state status mode zustand betriebszustand maschinenzustand maschinenstatus estado état statut"
)
_CODE_HEADERS = _STATE_HEADERS | _vocabulary(
    "type category class code reason cause event typ art kategorie grund ursache störgrund tipo categoría código causa "
    "motivo catégorie motif"
)


def state_of(mark: Mark) -> Counted | None:
    """How a cell in a column of states counts; None if its words are not known."""
    says = [word for word in mark.says if word not in _STATE_HEADERS and not word.isdecimal()]
    if says and says[0] in SURELY_RUNNING:
        return Counted.RUNNING
    if says_broken(mark):
        return Counted.RUNNING if mark.has_any(_MENDED) else Counted.FAILURE
    waits = mark.has_any(_WAITING) and set(says) <= _WAITING | _BESIDE_WAITING | _STOPPED | _UNPLANNED
    if waits or mark.has(("blocked", "by")) or says in (["not", "scheduled"], ["non", "scheduled"]):
        return Counted.WAITING
    denies_plan = not PLANNED.isdisjoint(says) and not mark.has_any(PLANNED)
    if denies_plan or mark.has_any(_UNPLANNED):
        return Counted.FAILURE
    if mark.has_any(_PAUSED) or any(map(mark.has, PLANNED_PHRASES)):
        return Counted.WAITING
    if mark.has_any(_STOPPED):
        return Counted.FAILURE
    if mark.has_any(SURELY_RUNNING) or (mark.has_any(_RUNNING) and set(says) <= _RUNNING | _BESIDE_RUNNING):
        return Counted.RUNNING
    if says[:1] in (["no"], ["non"], ["keine"]) and not _RUNNING.isdisjoint(says):
        return Counted.WAITING
    return Counted.FAILURE if says[:1] == ["not"] and not _RUNNING.isdisjoint(says) else None


def says_broken(mark: Mark) -> bool:
    """Whether a cell speaks of a fault, or of the wait for its repair."""
    awaits_repair = not _AWAITS.isdisjoint(mark.says) and not _REPAIRERS.isdisjoint(mark.says)
    return awaits_repair or bool(mark.has_any(_BROKEN))


def says_running(mark: Mark) -> bool:
    return len(mark.says) == 1 and mark.says[0] in SURELY_RUNNING


def says_down(mark: Mark) -> bool:
    """Whether a cell only says that the station stood, as no reason or department would."""
    return mark.says in (("down",), ("downtime",), ("stopped",), ("stop",), ("stillstand",), ("parada",), ("arret",))


def says_waiting(mark: Mark) -> bool:
    return not _WAITING.isdisjoint(mark.says) and set(mark.says) <= _WAITING | _BESIDE_WAITING


def names_states(header: str) -> bool:
    return not _STATE_HEADERS.isdisjoint(words(header))


def names_codes(header: str) -> bool:
    return not _CODE_HEADERS.isdisjoint(words(header))
