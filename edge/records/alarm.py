"""The record of something that happened to an alarm."""

from edge.records.definition import Field, Kind

ALARM = Kind(
    "alarm",
    "One event in the life of an alarm. Keys that do not apply are null.",
    ("alarm", "unit", "surface", "station", "channel", "component"),
    (
        Field(
            "event",
            "",
            "What happened: `raised`, `worsened`, `cleared`, `acknowledged`, `shelved`, "
            "`unshelved`, `suppressed`, `unsuppressed`, `out_of_service`, `returned_to_service`, "
            "`evidence_lost`, `evidence_back`, `recurred`, `subsided`, `retired`, `marked_true`, "
            "`marked_false`, `unwatched`, `config_changed`, `cleaned`, `baseline_reset`, "
            "`baseline_restored` or `baseline_imported`",
            str,
        ),
        Field("priority", "", "`high`, `medium` or `low`", str),
        Field("message", "", "What is wrong, and where", str),
        Field("evidence", "", "How that is known", str),
        Field("action", "", "What to do", str),
        Field("id", "", "Names this alarm on this thing, the same at every occurrence", str),
        Field(
            "state",
            "",
            "After the event: `normal`, `unacknowledged`, `acknowledged`, `returned`, "
            "`shelved`, `suppressed` or `out_of_service`",
            str,
        ),
        Field("active", "", "Whether it was raised, and has not cleared since", bool),
        Field(
            "urgency",
            "",
            "1, 2 or 3 for an active alarm of low, medium or high priority; "
            "0 when it is cleared, shelved, suppressed or out of service",
            int,
        ),
        Field("raised_at", "time", "When it was last raised"),
        Field("severity", "", "The size of the fault, where it has one: 1 at the threshold"),
        Field("evidence_missing", "", "Whether it is active only for lack of evidence", bool),
        Field("suppressed_by", "", "The cause that explains it", str),
        Field("shelved_until", "time", "When its shelving ends"),
        Field("by", "", "Who acted, if a person did", str),
        Field("reason", "", "Why they acted, or why the service did", str),
        Field("was_true", "", "Whether an operator has marked it as true or as false", bool),
        Field("cleaned_at", "time", "With `cleaned`: when h began to come back"),
        Field("h_regained", "W/m²K", "With `cleaned`: how much h it won back"),
        Field("unwatched_for", "s", "With `unwatched`: for how long the service was not running"),
    ),
)
