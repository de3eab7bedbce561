// The forms for a cuff reading and a mark.

import { $ } from "./dom.js";
import { CUFF_STATUS } from "./trends.js";

for (const dialog of document.querySelectorAll("dialog")) {
  $("[name=close]", dialog).onclick = () => dialog.close();
}

/**
 * Opens a form for `entry`. It is new if it has only a time.
 * `edits(fields, t)` gives the changes that drop the old entry and add the new one.
 */
function open(dialog, noun, entry, values, edits, { clock, save }) {
  const form = $("form", dialog);
  const isNew = Object.keys(entry).length === 1;
  const first = { ...values, time: clock.time(entry.t) };
  $("h2", form).textContent = `${isNew ? "Add a" : "Correct the"} ${noun}`;
  $(".error", form).textContent = "";
  for (const [name, value] of Object.entries(first)) form.elements[name].value = value ?? "";
  form.elements.drop.hidden = isNew;

  async function attempt(changes) {
    const buttons = form.querySelectorAll("button");
    for (const button of buttons) button.disabled = true;
    try {
      await save(changes);
      dialog.close();
    } catch (error) {
      $(".error", form).textContent = error.message;
    }
    for (const button of buttons) button.disabled = false;
  }

  form.elements.drop.onclick = () => attempt(edits(form.elements, entry.t).drop);
  form.onsubmit = (event) => {
    event.preventDefault();
    const typed = form.elements.time.value;
    const t = typed === first.time ? entry.t : clock.parse(typed, entry.t);
    const { drop, add } = edits(form.elements, t);
    if (!(t >= 0 && t <= clock.duration)) {
      $(".error", form).textContent = `${typed} is not a time in the recording. Write it like ${first.time}.`;
    } else if (!isNew && Object.keys(first).every((name) => form.elements[name].value === String(first[name]))) {
      dialog.close();
    } else {
      attempt(isNew ? add : { ...drop, ...add });
    }
  };
  dialog.showModal();
  $("input", form).select();
}

/** `context` has the `clock`, and `save(changes)`. */
export function editCuff(cuff, context) {
  const estimate = cuff.predicted ? ` Without it, the estimate is ${cuff.predicted.map(Math.round).join("/")}.` : "";
  $("#cuff-dialog .about").textContent = cuff.status
    ? `${context.clock.full(cuff.t)}: ${CUFF_STATUS[cuff.status]}.${estimate}`
    : "In mmHg, at the time when the measurement ended.";
  const edits = ({ sbp, dbp }, t) => ({
    drop: { drop_cuffs: [cuff.t] },
    add: { add_cuffs: [[t, sbp.valueAsNumber, dbp.valueAsNumber]] },
  });
  open($("#cuff-dialog"), "cuff reading", cuff, { sbp: cuff.sbp, dbp: cuff.dbp }, edits, context);
}

export function editMark(mark, context) {
  const edits = ({ label }, t) => ({ drop: { drop_marks: [mark.t] }, add: { marks: [[t, label.value]] } });
  open($("#mark-dialog"), "mark", mark, { label: mark.label }, edits, context);
}
