import { AudioPlayer } from 'decant-audio/player';
import { watchCodec } from './codec-panel.js';
import { Item } from './item.js';
import { showItem, showItemFacts, showQueue, showTitle } from './item-view.js';
import { MissingKey } from './license.js';
import { measure } from './measure.js';
import { watchPicker } from './picker.js';
import { checkedRange, showRange, typedRange } from './range-fields.js';
import { cancelSaving, clearSaved, saveRange } from './save.js';
import { byId, clearError, clockTime, setText, showError, showStatus, showWarning } from './text.js';
import { WaveformView } from './waveform-view.js';

const view = new WaveformView(byId('waveform'), { onSeek: seek, onSelect: select, onToggle: togglePlay });
/** Plays the selection, to the frame, and leaves the queue where it is. */
const audition = new AudioPlayer();
let player;
/** The player's queue, and the item of it that is heard. */
let items = [];
let current;
let lastPicked = [];
let opening = new AbortController();
let measuring = new AbortController();

function showTransport() {
  const isAuditioning = !audition.paused;
  const time = current ? (isAuditioning ? audition : player).currentTime : 0;
  const duration = current?.duration ?? 0;
  setText(byId('play'), player.paused ? 'Play' : 'Pause');
  setText(byId('audition'), isAuditioning ? 'Stop' : 'Play selection');
  setText(byId('time'), `${clockTime(time)} / ${duration || !current ? clockTime(duration) : 'live'}`);
  view.show({ time, duration, waveform: current?.measured?.waveform });
}

function togglePlay() {
  audition.pause();
  if (player.paused) player.play().catch(showError);
  else player.pause();
  showTransport();
}

function seek(seconds) {
  audition.pause();
  player.seek(seconds).catch(showError);
}

function select(range) {
  showRange(range);
  noteRange();
}

function noteRange() {
  view.show(typedRange());
  clearSaved();
}

/** Runs an action on the selection, and shows what is wrong with it. */
async function withRange(act) {
  clearError();
  try {
    await act(checkedRange(current));
  } catch (error) {
    if (error.name !== 'AbortError') showError(error);
  }
}

function toggleAudition() {
  if (!audition.paused) return audition.pause();
  player.pause();
  return withRange((range) =>
    Promise.all([audition.load(current.file, { ...current.options, ...range }), audition.play()]),
  );
}

function goTo(index) {
  audition.pause();
  for (let steps = Math.abs(index - player.queueIndex); steps > 0 && player.queueIndex !== index; steps--) {
    (index > player.queueIndex ? player.next() : player.previous()).catch(showError);
  }
}

function applySettings() {
  const speed = Number(byId('speed').value);
  for (const each of [player, audition]) {
    Object.assign(each, {
      volume: byId('volume').valueAsNumber,
      playbackRate: speed,
      preservesPitch: byId('pitch').checked,
    });
  }
}

async function drawWaveform(item, signal) {
  if (!item.file.seekable) return showStatus('This source cannot seek, so it has no waveform.');
  let firstWarning;
  const onPart = () => {
    showStatus(item.measured.isWhole ? '' : `Decoding: ${clockTime(item.measured.seconds, 0)}`);
    showItemFacts(item);
    showTransport();
  };
  const onWarning = (warning) => {
    firstWarning ??= warning;
  };
  try {
    await measure(item, { signal, onPart, onWarning });
    showQueue(items, player.queueIndex, goTo);
    if (firstWarning) showWarning(firstWarning);
  } catch (error) {
    if (!signal.aborted) showError(error);
  }
}

/** Without an item, the page is cleared but for the name. */
function present(item, name = item.name) {
  current = item;
  measuring.abort();
  measuring = new AbortController();
  audition.pause();
  byId('controls').disabled = !item;
  byId('range').disabled = !item?.file.seekable;
  showStatus('');
  showItem(name, item);
  showQueue(items, player.queueIndex, goTo);
  select(undefined);
  showTransport();
  if (item) drawWaveform(item, measuring.signal);
}

function startQueue(name) {
  player?.destroy();
  for (const item of items) item.release();
  items = [];
  const own = new AudioPlayer({ context: audition.context, fadeSeconds: 0.01, mediaSession: true });
  const on = (eventName, listener) => own.addEventListener(eventName, (event) => own === player && listener(event));
  player = own;
  on('timeupdate', showTransport);
  on('statechange', showTransport);
  on('trackchange', () => present(items[player.queueIndex]));
  on('metadata', ({ detail }) => showTitle({ ...current.tags, ...detail }));
  on('warning', ({ detail }) => showWarning(detail));
  on('error', ({ detail, queueIndex }) => showFailure(items[queueIndex].name, detail, items.length > 1));
  applySettings();
  byId('license').replaceChildren();
  present(undefined, name);
}

function showFailure(name, error, isOneOfMany) {
  showError({ code: error.code, message: isOneOfMany ? `${name}: ${error.message}` : error.message });
  if (error instanceof MissingKey) byId('key').focus();
}

async function open(entries) {
  lastPicked = entries;
  clearError();
  if (!byId('append').checked || items.length === 0) {
    opening.abort();
    opening = new AbortController();
    startQueue(entries[0].name);
  }
  const { signal } = opening;
  for (const entry of entries) {
    try {
      const item = await Item.open(entry, entry.isSample ? '' : byId('key').value, signal);
      items.push(item);
      player.enqueue(item.file, item.options);
      showQueue(items, player.queueIndex, goTo);
    } catch (error) {
      if (signal.aborted) return;
      showFailure(entry.name, error, entries.length + items.length > 1);
    }
  }
}

function onSubmit(id, act) {
  byId(id).addEventListener('submit', (event) => {
    event.preventDefault();
    act();
  });
}

const CLICKS = {
  play: togglePlay,
  previous: () => player.previous().catch(showError),
  next: () => player.next().catch(showError),
  audition: toggleAudition,
  clear: () => select(undefined),
  cancel: cancelSaving,
};
for (const [id, act] of Object.entries(CLICKS)) byId(id).addEventListener('click', act);
for (const id of ['volume', 'speed', 'pitch']) byId(id).addEventListener('input', applySettings);
for (const name of ['timeupdate', 'statechange']) audition.addEventListener(name, showTransport);
byId('range').addEventListener('input', noteRange);
onSubmit('range-form', () => withRange((range) => saveRange(current, range)));
onSubmit('key-form', () => lastPicked.length > 0 && open(lastPicked));
watchPicker(open);
startQueue('No file yet');
watchCodec(() => player);
