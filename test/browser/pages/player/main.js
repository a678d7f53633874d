import * as drm from 'decant-audio/drm';
import { AudioPlayer } from 'decant-audio/player';

const openManifest = async (...given) => (await import('decant-audio/streaming')).openManifest(...given);

const EVENT_NAMES = [
  'statechange',
  'timeupdate',
  'durationchange',
  'ended',
  'underrun',
  'warning',
  'error',
  'trackchange',
];

async function until(isMet) {
  while (!isMet()) await new Promise((resolve) => setTimeout(resolve, 5));
}

/** Sets the globals `player`, which plays into a recorder, `events` and `takeRecording`. */
async function setUp({ sampleRate, hearsTitles, ...options }) {
  const context = new AudioContext({ sampleRate });
  await context.audioWorklet.addModule('/recorder.js');
  const channels = { channelCount: options.channelCount ?? 2, channelCountMode: 'explicit' };
  const recorder = new AudioWorkletNode(context, 'recorder', channels);
  recorder.connect(context.destination);
  const player = new AudioPlayer({ destination: recorder, ...options });
  const events = [];
  for (const name of [...EVENT_NAMES, ...(hearsTitles ? ['metadata'] : [])]) {
    player.addEventListener(name, ({ detail, queueIndex = player.queueIndex }) => {
      const { code, message, time, title } = detail ?? {};
      const { state, currentTime, duration } = player;
      events.push({ name, code, message, time, title, state, currentTime, duration, queueIndex, ...player.stats });
    });
  }
  const takeRecording = () =>
    new Promise((resolve) => {
      recorder.port.onmessage = ({ data }) => resolve(data);
      recorder.port.postMessage('take');
    });
  Object.assign(globalThis, { player, events, takeRecording });
}

/** Plays without having been clicked, and logs each state. */
function autoplay(source) {
  const player = new AudioPlayer();
  player.addEventListener('statechange', () => console.log(`${player.state} ${player.context.state}`));
  document.querySelector('button').onclick = () => player.play();
  player.load(source);
  player.play();
}

const failureOf = (promise) =>
  promise.then(
    () => null,
    ({ name, code, message }) => ({ name, code, message }),
  );

Object.assign(globalThis, { AudioPlayer, drm, failureOf, openManifest, setUp, until });
if (location.search) autoplay(new URLSearchParams(location.search).get('autoplay'));
