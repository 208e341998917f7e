"""Plants written briefly, and random ones of any shape."""

from evaluator import Line


def sketch(links, top=None, **machines):
    """The table of a line. `links` maps "A B" to a buffer's keys; machines are named by their keys, or by a link."""
    links = links if isinstance(links, dict) else {link: {} for link in links.split(",")}
    ends = [link.split()[:2] for link in links]
    names = dict.fromkeys(name for pair in ends for name in pair)
    return {
        "machines": [{"name": name, "cycle_time": 1, **machines.get(name, {})} for name in names],
        "buffers": [
            {"name": "".join(link.split()), "from": source, "to": target, "capacity": 3, **keys}
            for (link, keys), (source, target) in zip(links.items(), ends)
        ],
        **(top or {}),
    }


def sketched(links, top=None, **machines):
    return Line.from_dict(sketch(links, top, **machines))


def random_plant(rng, sections=3):
    """A main route of sections, each a station, a feeder, a rework loop, branches or a fork, with any keys on top."""
    machines, buffers = [], []

    def station(before=None, **link):
        machines.append({"name": f"M{len(machines) + 1}", "cycle_time": rng.choice([20, 30, 40])})
        return machines[-1] if before is None else connect(before, machines[-1], **link)

    def connect(source, target, **link):
        buffers.append({"from": source["name"], "to": target["name"], "capacity": rng.randint(4, 9), **link})
        return target

    main, may_scrap = [station()], []
    for kind in rng.choices(["plain", "feeder", "rework", "branches", "fork"], k=sections):
        first = station(main[-1], priority=2) if kind == "rework" else main[-1]
        if kind in ("branches", "fork"):
            link = {"share": 0.5} if kind == "branches" else {}
            last = station(station(first, **link))
            connect(station(station(first, **link)) if rng.random() < 0.5 else station(first, **link), last)
            first["disassembly"] = last["assembly"] = kind == "fork"
        else:
            last = station(first)
        if kind == "feeder":
            may_scrap.append(station(station()) if rng.random() < 0.5 else station())
            connect(may_scrap[-1], last, quantity=rng.randint(1, 3))["assembly"] = True
        elif kind == "rework":
            connect(station(last, share=0.2), first, priority=1)
            last = station(last, share=0.8)
        main.append(last)
    if rng.random() < 0.5:
        first, last = sorted(rng.sample(range(len(main)), 2))
        connect(main[last], main[first], pallets=rng.randint(1, 4))
        main = main[:first] + main[last:]
    for machine in may_scrap + main:
        machine["scrap_rate"] = rng.choice([0, 0, 0.1])
    for buffer in buffers:
        buffer |= rng.choice([{}, {}, {}, {"travel_time": 60}, {"travel_per_place": 25}])
    return Line.from_dict({"machines": machines, "buffers": buffers, **_random_keys(rng, machines)})


def _random_keys(rng, machines):
    top = {"time_unit": "s"}
    choices = [{}, {"planned_stops": [{"every": 20, "duration": 100}]}, {"count": 2}]
    if rng.random() < 0.5:
        top["products"] = [{"name": name, "lot": rng.choice([1, 3, 30])} for name in "ABC"[: rng.randint(2, 3)]]
        choices += [{"changeover": 150}, {"changeover": {"A": {"B": 300}}}, {"cycle_times": {"B": 70}}]
    if rng.random() < 0.3:
        top |= {"shifts": "06:00-14:00", "days": "mon-fri"}
        choices.append({"shifts": "10:00-20:00"})
    if rng.random() < 0.4:
        top["crews"] = {"Fitters": 1}
    for machine in machines:
        machine |= {"mtbf": 600, "mttr": rng.choice([30, 120]), "crew": "Fitters" if "crews" in top else None}
        machine |= rng.choice(choices)
    return top
