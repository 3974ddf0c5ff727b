// The journal as a table: the alarms' events, and the switching of units, surfaces and tubes.

import { moment } from "../clock.js";
import { el } from "../dom.js";
import { explained, listed, words } from "../format.js";
import { isPlannedWork } from "../snapshot.js";
import { verdictButton } from "./alarm-card.js";
import { note, table } from "./controls.js";
import { evidenceLink } from "./evidence.js";
import { kindOf, mark, placeOf } from "./marks.js";

const SWITCHED = { running: ["Stopped", "Started"], in_service: ["Shut", "Back in service"] };

export function alarmCell(one, name = kindOf(one)) {
  const sign = isPlannedWork(one) ? mark("silenced") : one.priority && mark(one.priority, "past");
  return [el("span.badge", sign, name), el("span.note.place", placeOf(one))];
}

function eventCell(one, now) {
  const { id, event, by, reason, suppressed_by, message } = one;
  // An entry without an id, such as a restart or a cleaning, has only its message to tell.
  const isNews = id == null || ["raised", "worsened", "recurred"].includes(event);
  const why = reason || (suppressed_by && explained(suppressed_by)) || (isNews && message);
  return [
    // An alarm that was ended for a reason, such as a new baseline, has not recovered.
    event === "cleared" && reason ? "Ended" : words(event),
    by && ` by ${by}`,
    event === "shelved" && one.shelved_until && ` until ${moment(one.shelved_until, now)}`,
    event.startsWith("marked") && note(`The alarm of ${moment(one.raised_at, now)}`),
    isPlannedWork(one) && by && event === one.state && note(message),
    note(why),
  ];
}

/** When a whole surface is switched, its stations have an entry too, which adds nothing. */
export function withoutEchoes(switchings) {
  const key = ({ time, input, unit, surface, value }) =>
    JSON.stringify([time, input, unit, surface, value]);
  const wholes = new Set(switchings.filter(({ stations }) => !stations.length).map(key));
  return switchings.filter((one) => !one.stations.length || !wholes.has(key(one)));
}

/** `rows` are shown in their order. `stood` is what `occurrences` gives for their period. */
export function journalTable(plant, name, rows, stood, { verdicts = false } = {}) {
  const ends = new Map(stood.map(({ id, raised_at, to }) => [`${id} ${raised_at}`, to]));
  const linked = (one) => {
    const until = ends.get(`${one.id} ${one.raised_at}`) ?? one.raised_at ?? one.time;
    const title = one.event === "unwatched" ? "Service" : kindOf(one);
    const own = one.event === "unwatched" ? {} : one;
    return alarmCell(own, evidenceLink(plant, one, until, title));
  };
  const switched = (one) => placeOf({ ...one, station: listed(one.stations) });
  const verdict = (one) => one.event === "raised" && verdictButton(plant, one);
  const columns = [
    { title: "Time", cell: (one) => el("time", moment(one.time, plant.time)) },
    { title: "What", cell: (one) => (one.input ? switched(one) : linked(one)) },
    {
      title: "Event",
      cell: (one) =>
        one.input ? el("b", SWITCHED[one.input][Number(one.value)]) : eventCell(one, plant.time),
    },
    ...(verdicts ? [{ title: "", numeric: true, cell: verdict }] : []),
  ];
  return el("div.journal", table(name, columns, rows));
}
