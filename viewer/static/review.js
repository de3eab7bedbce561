// The review page: what is shown, and what each click and key does.

import { Clock, lengthText } from "./clock.js";
import { editCuff, editMark } from "./dialogs.js";
import { $, complain, element, tell } from "./dom.js";
import { openExports, openReport } from "./downloads.js";
import { showHeading, showLists, showNotes } from "./panels.js";
import { ask, inFolder, oneAtATime, post } from "./server.js";
import { Strip } from "./strip.js";
import { Trends } from "./trends.js";

const STRIP_S = 10;
const BEAT_TABLE_STRIP_S = 60;
const SHORTEST_STRIP_S = 0.25;
const SHORTEST_TREND_S = 120;
const POLL_MS = 1500;
const HINTS = {
  look: "Click or drag to see the signals. Click a cuff reading or a mark to correct it.",
  exclude: "Drag over the stretch to exclude.",
  cuff: "Click at the time of the cuff reading.",
  mark: "Click at the time of the mark.",
};
const BEING_WRITTEN = "It is still being written, so it cannot be edited yet.";

let overview, clock, trends, strip;
/** `trend` is null for the whole recording. `doubt` is the one that was last stepped to. */
const view = { trend: null, strip: [0, STRIP_S], tool: "look", following: false, doubt: null, saving: 0 };

const duration = () => Math.max(overview.summary.duration_s, 1);
const isLive = () => overview.summary.being_written;
const length = ([start, end]) => end - start;
const middle = ([start, end]) => (start + end) / 2;
const around = (t, seconds) => [t - seconds / 2, t + seconds / 2];
const usualLength = () => (strip.hasSignals ? STRIP_S : BEAT_TABLE_STRIP_S);
const closeLength = () => (length(view.strip) <= 6 * usualLength() ? length(view.strip) : usualLength());

/** `span`, moved and resized to lie within the recording. */
function fitted(span, shortest) {
  const seconds = Math.min(Math.max(length(span), shortest), duration());
  const start = Math.min(Math.max(middle(span) - seconds / 2, 0), duration() - seconds);
  return [start, start + seconds];
}

const drawTrends = oneAtATime(() => trends.stack.busy(() => trends.show(view.trend ?? [0, duration()])).catch(complain));
const drawStrip = oneAtATime(() => strip.stack.busy(async () => (await strip.show(view.strip)) || void drawStrip()));

function moveTrends(span) {
  view.trend = span && length(span) < duration() ? fitted(span, SHORTEST_TREND_S) : null;
  showControls();
  return drawTrends();
}

/** The trends move too, if the stretch would leave them. */
function moveStrip(span, { following = false, doubt = null } = {}) {
  Object.assign(view, { strip: fitted(span, SHORTEST_STRIP_S), following, doubt });
  const [start, end] = view.strip;
  if (view.trend && (start < view.trend[0] - 1e-6 || end > view.trend[1] + 1e-6)) {
    moveTrends(around(middle(view.strip), Math.max(length(view.trend), end - start)));
  }
  trends.showWindow(view.strip);
  showControls();
  return drawStrip();
}

const lookAt = (t) => moveStrip(around(t, closeLength()));
const step = (share) => moveStrip(view.strip.map((t) => t + share * length(view.strip)));
const follow = () => moveStrip(around(duration(), length(view.strip)), { following: isLive() });

function zoom(factor) {
  view.strip = around(middle(view.strip), factor * length(view.strip));
  return view.following ? follow() : moveStrip(view.strip);
}

function stepToDoubt(direction) {
  const { doubts } = overview;
  const from = view.doubt?.start ?? view.strip[0] - (direction > 0 ? 1e-3 : 0);
  const doubt = direction > 0 ? doubts.find(({ start }) => start > from) : doubts.findLast(({ start }) => start < from);
  if (!doubt) return tell(`There is no ${direction > 0 ? "later" : "earlier"} doubtful stretch.`);
  return moveStrip(around(doubt.start + 0.4 * closeLength(), closeLength()), { doubt });
}

function chooseTool(tool) {
  if (tool !== "look" && isLive()) return tell(BEING_WRITTEN);
  view.tool = tool;
  return showControls();
}

function showControls() {
  const { doubts, edits } = overview;
  $("main").dataset.tool = view.tool;
  for (const button of $("#tools").children) {
    button.ariaPressed = button.dataset.tool === view.tool;
    button.disabled = isLive() && button.dataset.tool !== "look";
  }
  $("#hint").textContent = isLive() ? BEING_WRITTEN : HINTS[view.tool];
  const title = edits.length ? `Undo (U): ${edits.at(-1)}` : "There is no edit to undo.";
  Object.assign($("#undo"), { disabled: isLive() || !edits.length || view.saving > 0, title });
  Object.assign($("#follow"), { hidden: !isLive(), ariaPressed: view.following });
  $("#whole").disabled = !view.trend;
  $("#where").textContent = `${clock.full(view.strip[0])} · ${lengthText(length(view.strip))}`;
  const { start, end, why } = view.doubt ?? {};
  const number = doubts.findIndex((doubt) => doubt.start === start) + 1;
  $("#doubt").textContent = number
    ? `${number} of ${doubts.length}: ${why}${end > start ? `, for ${lengthText(end - start)}` : ""}`
    : `${doubts.length || "No"} doubtful ${doubts.length === 1 ? "stretch" : "stretches"}`;
  $("#next").disabled = $("#previous").disabled = !doubts.length;
}

function show(next) {
  overview = next;
  clock = new Clock(overview.clock, duration());
  for (const stack of [trends, strip]) stack.setOverview(overview, clock);
  if (isLive()) view.tool = "look";
  showHeading(overview);
  showLists(overview, clock, entries);
  return Promise.all([drawTrends(), view.following ? follow() : moveStrip(view.strip, view)]);
}

const refresh = oneAtATime(async () => show(await ask("overview")));

/** Sends an edit or an undo, and shows its result. A refusal is thrown. */
async function change(action, changes) {
  const undone = overview.edits.at(-1);
  view.saving++;
  showControls();
  tell("Saving…", { seconds: Infinity });
  try {
    const notices = await post(action, changes);
    await refresh();
    tell([action === "undo" ? `Undone: ${undone}` : overview.edits.at(-1), ...notices].join(" "));
  } catch (error) {
    tell("");
    throw error;
  } finally {
    view.saving--;
    showControls();
  }
}

const undo = () => $("#undo").disabled || change("undo").catch(complain);

/** The stretch is shaded at once, and the readings follow when they have been revised. */
function exclude(span) {
  if (isLive()) return tell(BEING_WRITTEN);
  for (const { stack } of [trends, strip]) {
    if (stack.shows(...span)) stack.shades.append(element("div", { className: "excluded", style: stack.place(...span) }));
  }
  return change("edit", { exclude: [span] }).catch((error) => (complain(error), drawTrends(), drawStrip()));
}

function correcting(open) {
  return (entry) => {
    if (!strip.stack.shows(entry.t)) lookAt(entry.t);
    if (!isLive()) open(entry, { clock, save: (changes) => change("edit", changes).then(() => chooseTool("look")) });
  };
}

const entries = { cuff: correcting(editCuff), mark: correcting(editMark) };

/** What the pointer does in a stack. `look` is what a drag does if it does not exclude. */
function pointing(look, move) {
  const excludes = (shift) => shift || view.tool === "exclude";
  const click = (t) => (entries[view.tool] ? entries[view.tool]({ t }) : lookAt(t));
  return { ...entries, excludes, click, move, drag: (span, shift) => (excludes(shift) ? exclude : look)(span) };
}

function lookInto(span) {
  if (length(span) >= SHORTEST_TREND_S) moveTrends(span);
  moveStrip(span);
}

/** Each action's button, its keys, and what it does. */
const ACTIONS = [
  ["#earlier", ["arrowleft"], ({ shiftKey }) => step(shiftKey ? -0.1 : -0.9)],
  ["#later", ["arrowright"], ({ shiftKey }) => step(shiftKey ? 0.1 : 0.9)],
  ["#in", ["+", "="], () => zoom(0.5)],
  ["#out", ["-", "_"], () => zoom(2)],
  [null, ["home"], () => moveStrip([0, length(view.strip)])],
  [null, ["end"], follow],
  ["#follow", ["f"], () => (view.following ? moveStrip(view.strip) : follow())],
  ["#next", ["n"], () => stepToDoubt(1)],
  ["#previous", ["p"], () => stepToDoubt(-1)],
  ["#whole", ["0"], () => moveTrends(null)],
  ["#undo", ["u", "ctrl+z"], undo],
  ["#tools [data-tool=look]", ["l", "escape"], () => chooseTool("look")],
  ["#tools [data-tool=exclude]", ["x"], () => chooseTool("exclude")],
  ["#tools [data-tool=cuff]", ["c"], () => chooseTool("cuff")],
  ["#tools [data-tool=mark]", ["m"], () => chooseTool("mark")],
  ["#report", [], openReport],
  ["#export", [], () => openExports(overview, clock, view.strip)],
  ["#help", ["?"], () => $("#help-dialog").showModal()],
];

function listen() {
  for (const [button, , action] of ACTIONS) if (button) $(button).onclick = action;
  addEventListener("keydown", (event) => {
    const key = (event.ctrlKey || event.metaKey ? "ctrl+" : "") + event.key.toLowerCase();
    const found = ACTIONS.find(([, keys]) => keys.includes(key));
    if (!found || event.altKey || $("dialog[open]")) return;
    event.preventDefault();
    found[2](event);
  });
  let width = trends.stack.width;
  new ResizeObserver(() => {
    if (width === trends.stack.width) return;
    width = trends.stack.width;
    drawTrends();
    drawStrip();
  }).observe(trends.stack.surface);
  // The address keeps the place, for a reload or a bookmark. Browsers limit how often it may change.
  setInterval(() => history.replaceState(null, "", `#${view.strip.map((t) => t.toFixed(2))}`), 1000);
}

/** Has the server read the samples in short steps, so that a wide zoom finds them ready. */
async function prepare() {
  if (overview.has_activity) {
    while ((await ask("prepare")) === "activity");
    await refresh();
  }
  while (await ask("prepare"));
}

/** Follows the recorder, and edits that are made elsewhere. */
async function watch() {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    if (document.hidden || view.saving) continue;
    try {
      if ((await ask("version")) !== overview.version) await ask("prepare").then(refresh);
      else showNotes(overview.notes);
    } catch (error) {
      showNotes([error.message]);
    }
  }
}

async function start() {
  $("#back").hidden = !inFolder;
  const first = await ask("overview");
  $("main").hidden = false;
  trends = new Trends(first, pointing(lookInto, moveTrends));
  strip = new Strip(first, pointing(moveStrip, moveStrip));
  await Promise.all([trends.stack.mount(), strip.stack.mount()]);
  const kept = location.hash.slice(1).split(",").map(Number);
  const firstReading = first.readings[0]?.slice(0, 2);
  view.strip = length(kept) > 0 ? kept : around(firstReading ? middle(firstReading) : 0, usualLength());
  view.following = first.summary.being_written;
  await show(first);
  listen();
  document.body.dataset.state = "open";
  watch();
  await prepare().catch(complain);
  document.body.dataset.state = "prepared";
}

start().catch((error) => {
  $("#name").textContent = "This recording cannot be shown";
  showNotes([error.message]);
});
