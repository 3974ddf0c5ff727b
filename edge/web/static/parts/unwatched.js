// For how long nothing watched the plant before the service last started.

import { moment } from "../clock.js";
import { el } from "../dom.js";
import { duration } from "../format.js";
import { mark } from "./marks.js";

const NEWS_FOR_SECONDS = 86400;
const SHORTEST_NEWS_SECONDS = 60; // A quick restart is no news.

/** With `onlyIfNews`, a short gap or an old one is left out. */
export function unwatched(plant, { onlyIfNews = false } = {}) {
  const service = plant.record("health", { component: "service" });
  const { started_at: end, unwatched_for: seconds } = service;
  const isNews = seconds >= SHORTEST_NEWS_SECONDS && plant.time - end < NEWS_FOR_SECONDS;
  if (seconds == null || (onlyIfNews && !isNews)) return null;
  const text = `The plant was not watched for ${duration(seconds)}, until ${moment(end, plant.time)}.`;
  return el("p.notice", isNews && mark("unknown"), el("span", text));
}
