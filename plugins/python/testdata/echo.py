#!/usr/bin/python3
from meshalloc import Decision, Info, Param, Step, serve


def allocate(request):
    if request.params["fail"]:
        raise ValueError("as asked")
    s = request.snapshot
    label = f"{request.params} {request.seed} {s.nodes[1].position}"
    return Decision(s.plan(), True, request.state + b"!", {
        "loss": s.links[0].loss_db, "use": s.nodes[1].radios[1].measured.use,
        "bytes": s.demands[0].packet_bytes,
        "at_1m": s.medium.path_loss_at_1m_db,
    }, [Step(1, label, nodes=["n0"], series={"bid": [1.5]})])


serve(Info("echo", "1", "", ["slots"], params=[
    Param("count", 1, "", min=0), Param("gain", 0.5, ""),
    Param("fail", False, ""), Param("rule", "a", "", choices=["a", "b"]),
]), allocate)
