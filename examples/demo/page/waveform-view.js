import { clockTime } from './text.js';

const BAR_PITCH_PX = 3;
const MIN_DRAG_PX = 5;
/** Quiet audio is drawn larger, but no more than this, so that hiss stays a line. */
const MIN_PEAK = 32768 / 8;
const MAX_LANES = 8;

/** Draws the result of `peaks`, and turns the pointer and keys into `onSeek`, `onSelect` and `onToggle`. */
export class WaveformView {
  #element;
  #canvas;
  #actions;
  #shown = { waveform: undefined, duration: 0, time: 0, start: 0, end: 0 };
  #drag;

  constructor(element, actions) {
    this.#element = element;
    this.#canvas = element.querySelector('canvas');
    this.#actions = actions;
    element.addEventListener('pointerdown', (event) => this.#press(event));
    element.addEventListener('pointermove', (event) => this.#move(event));
    element.addEventListener('pointerup', (event) => this.#release(event));
    element.addEventListener('lostpointercapture', () => {
      this.#drag = undefined;
    });
    element.addEventListener('keydown', (event) => this.#onKey(event));
    new ResizeObserver(() => this.#draw()).observe(element);
  }

  /** Takes any of `waveform`, and in seconds `duration`, `time`, `start` and `end`. */
  show(changes) {
    const { time, duration } = Object.assign(this.#shown, changes);
    this.#element.ariaValueMax = duration.toFixed(2);
    this.#element.ariaValueNow = time.toFixed(2);
    this.#element.ariaValueText = clockTime(time);
    this.#draw();
  }

  #clamp(seconds) {
    return Math.min(Math.max(seconds, 0), this.#shown.duration);
  }

  #secondsAt(clientX) {
    const { left, width } = this.#element.getBoundingClientRect();
    return this.#clamp(((clientX - left) / width) * this.#shown.duration);
  }

  #press({ button, clientX, pointerId }) {
    if (button !== 0 || !this.#shown.duration) return;
    this.#element.setPointerCapture(pointerId);
    this.#drag = { fromX: clientX, isSelecting: false };
  }

  #move({ clientX }) {
    const drag = this.#drag;
    if (!drag) return;
    drag.isSelecting ||= Math.abs(clientX - drag.fromX) >= MIN_DRAG_PX;
    const ends = [this.#secondsAt(drag.fromX), this.#secondsAt(clientX)];
    if (drag.isSelecting) this.#actions.onSelect(Math.min(...ends), Math.max(...ends));
  }

  #release({ clientX }) {
    if (this.#drag && !this.#drag.isSelecting) this.#actions.onSeek(this.#secondsAt(clientX));
  }

  #onKey(event) {
    const { time, duration, start, end } = this.#shown;
    const { onSeek, onSelect, onToggle } = this.#actions;
    const stepSeconds = duration > 60 ? 5 : 1;
    const act = {
      ' ': onToggle,
      ArrowLeft: () => onSeek(this.#clamp(time - stepSeconds)),
      ArrowRight: () => onSeek(this.#clamp(time + stepSeconds)),
      Home: () => onSeek(0),
      End: () => onSeek(duration),
      '[': () => onSelect(time, end > time ? end : duration),
      ']': () => onSelect(start < time ? start : 0, time),
    }[event.key];
    // Alt with an arrow is the browser's Back, but some keyboards need Alt for a bracket.
    if (!act || !duration || ((event.altKey || event.metaKey) && event.key.startsWith('Arrow'))) return;
    event.preventDefault();
    act();
  }

  #draw() {
    const { waveform, duration, time, start, end } = this.#shown;
    const { clientWidth: width, clientHeight: height } = this.#element;
    Object.assign(this.#canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    if (!duration) return;
    const pen = this.#canvas.getContext('2d');
    const style = getComputedStyle(this.#element);
    const xOf = (seconds) => (seconds / duration) * width;
    const fill = (color, x, y, across, down) => {
      pen.fillStyle = style.getPropertyValue(color);
      pen.fillRect(x, y, across, down);
    };
    pen.scale(devicePixelRatio, devicePixelRatio);

    if (start < end && (start > 0 || end < duration - 0.001)) {
      pen.globalAlpha = 0.14;
      fill('--selection', xOf(start), 0, xOf(end - start), height);
      pen.globalAlpha = 1;
      for (const edge of [start, end]) fill('--selection', xOf(edge), 0, 1, height);
    }
    for (const { x, top, bottom } of waveform ? barsOf(waveform, width, height) : []) {
      fill(x < xOf(time) ? '--accent' : '--unplayed', x, top, BAR_PITCH_PX - 1, Math.max(bottom - top, 1));
    }
    fill('--text', Math.min(xOf(time), width - 2), 0, 2, height);
  }
}

/** One lane of bars for each channel, scaled to the highest peak. */
function* barsOf({ channels, length, data }, width, height) {
  const laneCount = Math.min(channels, MAX_LANES);
  const peak = data.reduce((highest, sample) => Math.max(highest, Math.abs(sample)), MIN_PEAK);
  for (let lane = 0; lane < laneCount; lane++) {
    const yOf = (sample) => ((lane + 0.5 - (0.48 * sample) / peak) * height) / laneCount;
    for (let x = 0; x < width; x += BAR_PITCH_PX) {
      const endBucket = Math.min(((x + BAR_PITCH_PX) / width) * length, length);
      let [low, high] = [0, 0];
      for (let bucket = Math.floor((x / width) * length); bucket < endBucket; bucket++) {
        const at = 2 * (bucket * channels + lane);
        low = Math.min(low, data[at]);
        high = Math.max(high, data[at + 1]);
      }
      yield { x, top: yOf(high), bottom: yOf(low) };
    }
  }
}
