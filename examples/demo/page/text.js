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

/** `m:ss.cc`, or with another number of decimals. */
export function clockTime(seconds, decimals = 2) {
  const ticks = Math.round(seconds * 10 ** decimals);
  const perMinute = 60 * 10 ** decimals;
  const rest = ((ticks % perMinute) / 10 ** decimals).toFixed(decimals);
  return `${Math.floor(ticks / perMinute)}:${rest.replace(/^\d(?!\d)/, '0$&')}`;
}

/** Takes seconds, `m:ss` or `h:mm:ss`, with any decimals. NaN for anything else. */
export function secondsOf(text) {
  const time = text.trim().replace(',', '.');
  if (!/^(\d+(:[0-5]?\d){0,2})?(\.\d*)?$/.test(time) || !/\d/.test(time)) return Number.NaN;
  return time.split(':').reduce((sum, part) => sum * 60 + Number(part), 0);
}

export function showError(error) {
  const { code, message } = error;
  // That advice is for whoever builds a page, and not for its visitors.
  const text = /registerFdkAac/.test(message)
    ? 'This kind of AAC needs a decoder that this page does not have'
    : message;
  setText(byId('error'), code && typeof code === 'string' ? `${text} (${code})` : text);
  byId('error').scrollIntoView({ block: 'nearest' });
}

export const clearError = () => setText(byId('error'), '');
export const showStatus = (text) => setText(byId('status'), text);
export const showWarning = ({ message }) => showStatus(`Warning: ${message}`);
