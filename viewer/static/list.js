// The page that lists a folder's recordings.

import { $, badges, complain, counted, element } from "./dom.js";
import { address, ask } from "./server.js";

const cell = (...children) => element("td", {}, ...children);

function row({ key, name, summary, error }) {
  if (error) {
    return element("tr", {}, cell(name), element("td", { className: "error", colSpan: 7 }, error));
  }
  const { patient, visit, start, length, cuffs, edits } = summary;
  return element(
    "tr",
    {},
    cell(element("a", { href: address("/", { rec: key }) }, name)),
    ...[patient, visit, start, length, cuffs, edits].map((value) => cell(String(value ?? "–"))),
    cell(...badges(summary)),
  );
}

async function show() {
  const { folder, recordings } = await ask("recordings");
  document.title = `${folder} · cuffless`;
  $("#name").textContent = folder;
  $("#facts").textContent = counted(recordings.length, "recording");
  $("tbody").replaceChildren(...recordings.map(row));
}

$("#filter").oninput = ({ target }) => {
  for (const line of $("tbody").rows) {
    line.hidden = !line.textContent.toLowerCase().includes(target.value.trim().toLowerCase());
  }
};
show().catch(complain);
