import { decode, decodeTo, toWav } from 'decant-audio';
import { byId, clockTime, setText, showError } from './text.js';

const FOLDER = 'saved';
const KEEP_MS = 60_000;

/** The page's private storage, where the browser has any. Files of earlier visits go. */
const folder = (async () => {
  const root = await navigator.storage.getDirectory();
  await root.removeEntry(FOLDER, { recursive: true }).catch(() => {});
  return root.getDirectoryHandle(FOLDER, { create: true });
})().catch(() => undefined);

/** Set while a save is under way. */
let saving;

/** Through a file if it can, so that a long range need not fit in memory. Returns `{ blob, frameCount, sampleRate }`. */
async function wavOf({ file, track }, options) {
  const name = `${Math.random()}.wav`;
  const store = await folder;
  const handle = await store?.getFileHandle(name, { create: true }).catch(() => undefined);
  if (!handle?.createWritable) {
    const audio = await decode(file, options);
    return { ...audio, blob: new Blob([toWav(audio, { sampleFormat: track.bitsPerSample > 16 ? 's24' : 's16' })]) };
  }
  try {
    return { ...(await decodeTo(file, await handle.createWritable(), options)), blob: await handle.getFile() };
  } finally {
    setTimeout(() => store.removeEntry(name).catch(() => {}), KEEP_MS);
  }
}

function download(blob, name) {
  const link = Object.assign(document.createElement('a'), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), KEEP_MS);
}

function showSaving(isSaving) {
  byId('save').ariaDisabled = String(isSaving);
  byId('save-progress').hidden = !isSaving;
  byId('cancel').hidden = !isSaving;
  byId('save-progress').value = 0;
}

export function clearSaved() {
  if (!saving) setText(byId('saved'), '');
}

export const cancelSaving = () => saving?.abort();

/** One at a time. It goes on though another file is opened. */
export async function saveRange(item, { start, end }) {
  if (saving) return;
  saving = new AbortController();
  const { signal } = saving;
  item.retain();
  showSaving(true);
  setText(byId('saved'), `Saving from ${item.name}`);
  try {
    const onProgress = ({ seconds, totalSeconds }) => {
      byId('save-progress').value = totalSeconds ? seconds / totalSeconds : 0;
    };
    const { blob, frameCount, sampleRate } = await wavOf(item, { ...item.options, start, end, signal, onProgress });
    if (frameCount === 0) throw new Error('There is no audio in that range');
    const seconds = frameCount / sampleRate;
    const range = [start, start + seconds].map((time) => Number(time.toFixed(3))).join('-');
    const name = `${item.name.replace(/\.[^.]*$/, '')} ${range}.wav`;
    download(blob, name);
    setText(byId('saved'), `Saved ${clockTime(seconds)} as ${name}`);
  } catch (error) {
    setText(byId('saved'), signal.aborted ? 'Saving was cancelled' : '');
    if (!signal.aborted) showError(error);
  } finally {
    saving = undefined;
    showSaving(false);
    item.release();
  }
}
