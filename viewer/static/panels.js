// The heading, and the lists beside the plots.

import { $, badges, element } from "./dom.js";
import { CUFF_STATUS, isDoubtful } from "./trends.js";

export function showHeading({ summary, notes }) {
  const { name, patient, visit, start, length } = summary;
  document.title = `${name} · cuffless`;
  $("#name").textContent = name;
  const facts = [patient, visit && `visit ${visit}`, start, length].filter(Boolean);
  $("#facts").replaceChildren(...facts.map((fact) => element("bdi", {}, fact)), ...badges(summary));
  showNotes(notes);
}

export function showNotes(notes) {
  $("#notes").replaceChildren(...notes.map((note) => element("p", {}, note)));
}

/** `on` has `cuff(cuff)` and `mark(mark)`. */
export function showLists({ cuffs, marks, edits, agreement }, clock, on) {
  const item = (entry, onclick, ...children) =>
    element("li", {}, element("button", { onclick }, element("time", {}, clock.brief(entry.t)), ...children));
  const status = (cuff) => element("small", { className: isDoubtful(cuff) ? "doubtful" : "" }, CUFF_STATUS[cuff.status]);
  const pressure = ({ sbp, dbp }) => element("span", {}, `${Math.round(sbp)}/${Math.round(dbp)}`);
  $("#cuffs").replaceChildren(...cuffs.map((cuff) => item(cuff, () => on.cuff(cuff), pressure(cuff), status(cuff))));
  $("#agreement").textContent = agreement ?? "";
  $("#marks").replaceChildren(...marks.map((mark) => item(mark, () => on.mark(mark), element("bdi", {}, mark.label))));
  $("#edits").replaceChildren(...edits.map((text) => element("li", {}, text)).reverse());
}
