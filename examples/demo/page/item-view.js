// What the page says about the item that is heard, and about the queue.
import { byId, clockTime, element, setText, showFacts } from './text.js';

const channelsOf = (count) => [undefined, 'mono', 'stereo'][count] ?? `${count} channels`;

function factsOf({ file, track, measured }) {
  const { codec, profile, sampleRate, channelCount, bitsPerSample } = track;
  const { isWhole, seconds, elapsedMs } = measured ?? {};
  const frameCount = isWhole ? Math.round(seconds * sampleRate) : track.frameCount;
  const timesRealTime = Math.round((seconds * 1000) / elapsedMs).toLocaleString('en');
  return {
    Container: file.container,
    Codec: profile ? `${codec} ${profile}` : codec,
    Format: `${sampleRate / 1000} kHz, ${channelsOf(channelCount)}${bitsPerSample ? `, ${bitsPerSample} bits` : ''}`,
    Frames: frameCount?.toLocaleString('en') ?? 'unknown',
    ...(isWhole && { 'Decoding, with start-up': `${timesRealTime}× real time (${Math.round(elapsedMs)} ms)` }),
  };
}

function showCover(pictures = []) {
  const cover = byId('cover');
  // An SVG could hold a script, and a blob of ours has the page's origin.
  const picture = pictures.find(({ mimeType }) => /^image\/(jpeg|png|webp|gif)$/.test(mimeType));
  const oldUrl = cover.src;
  cover.hidden = !picture;
  if (picture) cover.src = URL.createObjectURL(new Blob([picture.data], { type: picture.mimeType }));
  else cover.removeAttribute('src');
  URL.revokeObjectURL(oldUrl);
}

export function showTitle({ title, artist, album, date }) {
  if (title) setText(byId('name'), title);
  setText(byId('credits'), [artist, album, date].filter(Boolean).join(' · '));
}

export const showItemFacts = (item) => showFacts(byId('facts'), item?.track ? factsOf(item) : {});

/** Without an item, only the name is shown. */
export function showItem(name, item) {
  showTitle({ title: name, ...item?.tags });
  showCover(item?.tags.pictures);
  showItemFacts(item);
}

export function showQueue(items, currentIndex, onPick) {
  const hadFocus = byId('queue').contains(document.activeElement);
  const buttons = items.map(({ title, duration }, index) => {
    const button = element('button', element('span', title), element('span', duration ? clockTime(duration, 0) : ''));
    return Object.assign(button, {
      type: 'button',
      ariaCurrent: String(index === currentIndex),
      onclick: () => onPick(index),
    });
  });
  byId('queue').replaceChildren(...buttons.map((button) => element('li', button)));
  if (hadFocus) buttons[currentIndex]?.focus();
  byId('previous').disabled = items.length < 2;
  byId('next').disabled = currentIndex + 1 >= items.length;
}
