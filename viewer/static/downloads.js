// The report and the exports.

import { lengthText } from "./clock.js";
import { $, element } from "./dom.js";
import { address, request } from "./server.js";

const TABLE = ["csv", "xlsx", "json"];
/** Name, title, formats, and whether it can be cut to a stretch. */
const EXPORTS = [
  ["report", "Report", ["html", "pdf"], false],
  ["summary", "Summary", TABLE, false],
  ["phases", "Phases", TABLE, false],
  ["revised", "Revised readings", TABLE, true],
  ["readings", "Live readings", TABLE, true],
  ["bp", "Readings for R’s bp", ["csv"], true],
  ["beats", "Beats", TABLE, true],
  ["cuff", "Cuff readings", TABLE, true],
  ["events", "Events and marks", TABLE, true],
  ["signals", "Signals", ["csv", "edf"], true],
];

export const openReport = () => window.open(address("/download/report.html"), "_blank", "noopener");

async function download(file, query, button) {
  const [label, error] = [button.textContent, $("#export-dialog .error")];
  Object.assign(button, { disabled: true, textContent: "Wait…" });
  error.textContent = "";
  try {
    const response = await request(`/download/${file}`, query);
    const name = decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]);
    $("#export-dialog .about").textContent = decodeURIComponent(response.headers.get("Cuffless-Notices"));
    const href = URL.createObjectURL(await response.blob());
    element("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (failure) {
    error.textContent = failure.message;
  }
  Object.assign(button, { disabled: false, textContent: label });
}

/** `span` is the stretch that the lower stack shows. */
export function openExports(overview, clock, [start, end]) {
  const form = $("#export-dialog form");
  const { stretch, anonymous } = form.elements;
  const query = () => ({ ...(stretch.checked && { start, end }), ...(anonymous.checked && { anonymous: 1 }) });
  const button = (name, format) =>
    element("button", { type: "button", value: `${name}.${format}`, onclick: ({ target }) => download(target.value, query(), target) }, format.toUpperCase());
  const row = ([name, title, formats]) =>
    element("tr", {}, element("td", {}, title), element("td", {}, ...formats.map((format) => button(name, format))));
  const offered = EXPORTS.filter(([name]) => name !== "signals" || Object.keys(overview.channels).length);
  stretch.onchange = () => {
    $("tbody", form).replaceChildren(...offered.map(row));
    offered.forEach(([, , , canBeCut], i) => {
      for (const one of $("tbody", form).rows[i].querySelectorAll("button")) one.disabled = stretch.checked && !canBeCut;
    });
  };
  stretch.onchange();
  stretch.nextElementSibling.textContent = `Only the ${lengthText(end - start)} from ${clock.full(start)}`;
  $(".error", form).textContent = $(".about", form).textContent = "";
  $("#export-dialog").showModal();
}
