import { clockTime } from './text.js';

const BAR_PITCH_PX = 3;
/** A finger slides when it taps, and drifts sideways when it scrolls. */
const MIN_DRAG_PX = { mouse: 5, pen: 12, touch: 32 };
const SCROLL_PX = 12;
/** Quiet audio is drawn larger, but no more than this, so that hiss stays a line. */
const MIN_PEAK = 32768 / 8;
const MAX_LANES = 8;

/** Draws the result of `peaks`, and turns the pointer and keys into `onSeek`, `onSelect` and `onToggle`. */
export class WaveformView {
  #element;
  #canvas;
  #actions;
  #shown = { waveform: undefined, duration: 0, time: 0, start: 0, end: Infinity };
  #drag;

  constructor(element, actions) {
    this.#element = element;
    this.#canvas = element.querySelector('canvas');
    this.#actions = actions;
    element.addEventListener('pointerdown', (event) => this.#press(event));
    element.addEventListener('pointermove', (event) => this.#move(event));
    element.addEventListener('pointerup', (event) => this.#release(event));
    element.addEventListener('pointercancel', () => this.#cancel());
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

  #press({ button, clientX, clientY, pointerId, isPrimary }) {
    const { duration, start, end } = this.#shown;
    if (button !== 0 || !isPrimary || !duration) return;
    this.#element.setPointerCapture(pointerId);
    const isSelected = start > 0 || end < Infinity;
    const before = isSelected ? { start, end: this.#clamp(end) } : undefined;
    this.#drag = { pointerId, fromX: clientX, fromY: clientY, before, isSelecting: false };
  }

  #move({ clientX, clientY, pointerId, pointerType }) {
    const drag = this.#drag;
    if (drag?.pointerId !== pointerId) return;
    const [across, down] = [Math.abs(clientX - drag.fromX), Math.abs(clientY - drag.fromY)];
    if (pointerType === 'touch' && !drag.isSelecting && down > SCROLL_PX) {
      this.#drag = undefined;
      return;
    }
    drag.isSelecting ||= across >= (MIN_DRAG_PX[pointerType] ?? MIN_DRAG_PX.mouse);
    const ends = [this.#secondsAt(drag.fromX), this.#secondsAt(clientX)];
    if (drag.isSelecting) this.#actions.onSelect({ start: Math.min(...ends), end: Math.max(...ends) });
  }

  #release({ pointerId }) {
    const drag = this.#drag;
    if (drag?.pointerId === pointerId && !drag.isSelecting) this.#actions.onSeek(this.#secondsAt(drag.fromX));
  }

  /** The browser has taken the gesture for a scroll after all. */
  #cancel() {
    if (this.#drag?.isSelecting) this.#actions.onSelect(this.#drag.before);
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
      '[': () => onSelect({ start: time, end: end > time ? this.#clamp(end) : duration }),
      ']': () => onSelect({ start: start < time ? start : 0, end: time }),
      Escape: () => onSelect(undefined),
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
      fill('--selection', xOf(start), 0, xOf(this.#clamp(end) - start), height);
      pen.globalAlpha = 1;
      for (const edge of [start, end]) fill('--selection', xOf(edge), 0, 1, height);
    }
    for (const { x, top, bottom } of waveform ? barsOf(waveform, duration, width, height) : []) {
      fill(x < xOf(time) ? '--accent' : '--unplayed', x, top, BAR_PITCH_PX - 1, Math.max(bottom - top, 1));
    }
    fill('--text', Math.min(xOf(time), width - 2), 0, 2, height);
  }
}

/** One lane of bars for each channel, scaled to the highest peak. The waveform may cover only the start. */
function* barsOf({ channels, length, data, sample_rate, samples_per_pixel }, duration, width, height) {
  const bucketsPerPx = (duration * sample_rate) / samples_per_pixel / width;
  const laneCount = Math.min(channels, MAX_LANES);
  const peak = data.reduce((highest, sample) => Math.max(highest, Math.abs(sample)), MIN_PEAK);
  for (let lane = 0; lane < laneCount; lane++) {
    const yOf = (sample) => ((lane + 0.5 - (0.48 * sample) / peak) * height) / laneCount;
    for (let x = 0; x < width && x * bucketsPerPx < length; x += BAR_PITCH_PX) {
      const endBucket = Math.min((x + BAR_PITCH_PX) * bucketsPerPx, length);
      let [low, high] = [0, 0];
      for (let bucket = Math.floor(x * bucketsPerPx); bucket < endBucket; bucket++) {
        const at = 2 * (bucket * channels + lane);
        low = Math.min(low, data[at]);
        high = Math.max(high, data[at + 1]);
      }
      yield { x, top: yOf(high), bottom: yOf(low) };
    }
  }
}
