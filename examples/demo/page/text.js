// Everything that the page shows goes through here, and so is only ever text.

export const byId = (id) => document.getElementById(id);

export function element(tag, ...children) {
  const created = document.createElement(tag);
  created.append(...children);
  return created;
}

/** Leaves the same text alone, so that it can be selected and is not announced again. */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** Fills a `<dl>` from an object. */
export function showFacts(list, facts) {
  const rows = Object.entries(facts).map(([name, value]) => element('div', element('dt', name), element('dd', value)));
  if (rows.map((row) => row.textContent).join('') !== list.textContent) list.replaceChildren(...rows);
}

/** `m:ss.cc`. */
export function clockTime(seconds) {
  const hundredths = Math.round(seconds * 100);
  return `${Math.floor(hundredths / 6000)}:${((hundredths % 6000) / 100).toFixed(2).padStart(5, '0')}`;
}
