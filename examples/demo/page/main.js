import { peaks, probe } from 'decant-audio';
import { AudioPlayer } from 'decant-audio/player';
import { watchCodec } from './codec-panel.js';
import { licensedSession } from './license.js';
import { byId, clockTime, setText, showFacts } from './text.js';
import { download, wavOfRange } from './wav.js';
import { WaveformView } from './waveform-view.js';

const BUCKET_COUNT = 2000;

const player = new AudioPlayer();
const view = new WaveformView(byId('waveform'), {
  onSeek: (seconds) => player.seek(seconds).catch(showError),
  onSelect: select,
  onToggle: togglePlay,
});
/** Stops all work on the file that was opened last. */
let opening = new AbortController();
/** `{ file, track, session, duration }`, once the file can be played. */
let current;

function showError(error) {
  setText(byId('error'), error.code ? `${error.message} (${error.code})` : error.message);
  byId('error').scrollIntoView({ block: 'nearest' });
}

function showWarning({ message }) {
  setText(byId('status'), `Warning: ${message}`);
}

function showTransport() {
  const duration = current?.duration ?? 0;
  const time = current ? player.currentTime : 0;
  setText(byId('play'), player.paused ? 'Play' : 'Pause');
  setText(byId('time'), `${clockTime(time)} / ${clockTime(duration)}`);
  view.show({ time, duration });
}

function togglePlay() {
  if (player.paused) player.play().catch(showError);
  else player.pause();
  showTransport();
}

function select(start, end) {
  byId('start').value = start.toFixed(3);
  // Rounded up, so that the whole track keeps its last frames.
  byId('end').value = (Math.ceil(end * 1000) / 1000).toFixed(3);
  view.show({ start, end });
}

function describe(container, { codec, profile, sampleRate, channelCount, bitsPerSample, frameCount }) {
  const depth = bitsPerSample ? `, ${bitsPerSample} bits` : '';
  return {
    Container: container,
    Codec: profile ? `${codec} ${profile}` : codec,
    Format: `${sampleRate / 1000} kHz, ${[undefined, 'mono', 'stereo'][channelCount] ?? `${channelCount} channels`}${depth}`,
    Frames: frameCount?.toLocaleString('en') ?? 'unknown',
  };
}

function clearPage(name) {
  current = undefined;
  player.pause();
  byId('controls').disabled = true;
  for (const id of ['error', 'status', 'facts', 'license']) byId(id).replaceChildren();
  setText(byId('name'), name);
  view.show({ waveform: undefined });
  select(0, 0);
  showTransport();
}

/** Decodes the whole file for its waveform, and times that. */
async function measure({ file, track, session }, signal) {
  const startedMs = performance.now();
  const onProgress = ({ seconds }) => setText(byId('status'), `Decoding: ${clockTime(seconds).slice(0, -3)}`);
  let firstWarning;
  const onWarning = (warning) => {
    firstWarning ??= warning;
  };
  const options = { track: track.index, bucketCount: BUCKET_COUNT, session, signal, onProgress, onWarning };
  const waveform = await peaks(file, options);
  const elapsedMs = performance.now() - startedMs;
  signal.throwIfAborted();
  view.show({ waveform });
  setText(byId('status'), '');
  if (firstWarning) showWarning(firstWarning);
  const seconds = (waveform.length * waveform.samples_per_pixel) / waveform.sample_rate;
  return `${Math.round((seconds * 1000) / elapsedMs).toLocaleString('en')}× real time (${Math.round(elapsedMs)} ms)`;
}

async function open(name, getFile) {
  opening.abort();
  opening = new AbortController();
  const { signal } = opening;
  clearPage(name);
  try {
    const file = await getFile(signal);
    const { container, tracks } = await probe(file, { signal });
    signal.throwIfAborted();
    const track = tracks.find(({ supported }) => supported) ?? tracks[0];
    if (track) showFacts(byId('facts'), describe(container, track));
    const session = track?.protection && (await licensedSession(track.protection, signal));
    signal.throwIfAborted();
    await player.load(file, { track: track?.index, session });
    signal.throwIfAborted();
    current = { file, track, session, duration: track.duration ?? 0 };
    byId('controls').disabled = false;
    select(0, current.duration);
    showTransport();
    showFacts(byId('facts'), {
      ...describe(container, track),
      'Decoding, with start-up': await measure(current, signal),
    });
  } catch (error) {
    if (!signal.aborted) showError(error);
  }
}

async function fetchSample(name, signal) {
  const response = await fetch(`/samples/${name}`, { signal });
  if (!response.ok) throw new Error(`The sample could not be fetched: HTTP ${response.status}`);
  return new File([await response.blob()], name);
}

async function saveRange() {
  const { file, track, session } = current;
  const { signal } = opening;
  const [start, end] = [byId('start').valueAsNumber, byId('end').valueAsNumber];
  setText(byId('error'), '');
  try {
    if (!(start < end)) throw new Error('The range must end after it starts');
    const wav = await wavOfRange(file, track, { track: track.index, start, end, session, signal });
    const name = `${file.name.replace(/\.[^.]*$/, '')} ${start}-${end}.wav`;
    download(wav, name);
    setText(byId('status'), `Saved ${name}`);
  } catch (error) {
    if (!signal.aborted) showError(error);
  }
}

function openFirst([file]) {
  if (file) open(file.name, () => file);
}

for (const button of document.querySelectorAll('[data-sample]')) {
  const name = button.dataset.sample;
  button.addEventListener('click', () => open(name, (signal) => fetchSample(name, signal)));
}
byId('file').addEventListener('change', ({ target }) => {
  openFirst(target.files);
  // Otherwise choosing the same file again would do nothing.
  target.value = '';
});
for (const name of ['dragover', 'dragleave', 'drop']) {
  document.addEventListener(name, (event) => {
    event.preventDefault();
    document.body.classList.toggle('dragging', name === 'dragover');
    if (name === 'drop') openFirst(event.dataTransfer.files);
  });
}

byId('play').addEventListener('click', togglePlay);
byId('volume').addEventListener('input', ({ target }) => {
  player.volume = target.valueAsNumber;
});
byId('range').addEventListener('input', () => {
  view.show({ start: byId('start').valueAsNumber, end: byId('end').valueAsNumber });
});
byId('range').addEventListener('submit', (event) => {
  event.preventDefault();
  saveRange();
});

player.addEventListener('timeupdate', showTransport);
player.addEventListener('statechange', showTransport);
player.addEventListener('warning', ({ detail }) => current && showWarning(detail));
player.addEventListener('error', ({ detail }) => current && showError(detail));
watchCodec(player);
showTransport();
