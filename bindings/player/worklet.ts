// The audio thread's side of the player: a queue of PCM. Bundlers copy this file as it is, so it imports only types.
import type { Command, Planes, ProcessorName, ProcessorOptions, QueueStatus, Report } from './messages.js';

declare const sampleRate: number;
declare class AudioWorkletProcessor {
  readonly port: MessagePort;
}
declare function registerProcessor(name: ProcessorName, processor: typeof PlayerProcessor): void;

const REPORTS_PER_SECOND = 30;
/** The length of a splice's crossfade, and the most that it skips to bring the two sides into phase. */
const SPLICE_FRAMES = Math.ceil(sampleRate * 0.012);
/** The search for that phase looks at about 12,000 frames a second. */
const SPLICE_STRIDE = Math.ceil(sampleRate / 12_000);

class PcmQueue {
  frameCount = 0;
  private readonly chunks: Planes[] = [];
  /** What has been taken from the first chunk. */
  private takenFrames = 0;

  constructor(chunks: readonly Planes[] = []) {
    for (const planes of chunks) this.append(planes);
  }

  append(planes: Planes): void {
    if (!planes[0]?.length) return;
    this.chunks.push(planes);
    this.frameCount += planes[0].length;
  }

  /** Moves up to `maxFrames` into `output`, which may have no channels, and returns how many there were. */
  take(maxFrames: number, output: Planes): number {
    let doneFrames = 0;
    while (doneFrames < maxFrames && this.chunks.length > 0) {
      const chunk = this.chunks[0];
      const end = Math.min(chunk[0].length, this.takenFrames + maxFrames - doneFrames);
      for (let channel = 0; channel < output.length; channel++) {
        output[channel].set(chunk[channel].subarray(this.takenFrames, end), doneFrames);
      }
      doneFrames += end - this.takenFrames;
      this.takenFrames = end % chunk[0].length;
      if (this.takenFrames === 0) this.chunks.shift();
    }
    this.frameCount -= doneFrames;
    return doneFrames;
  }

  /** Takes up to `maxFrames` into new arrays. */
  extract(maxFrames: number): Planes {
    const planes = (this.chunks[0] ?? []).map(() => new Float32Array(Math.min(maxFrames, this.frameCount)));
    this.take(maxFrames, planes);
    return planes;
  }
}

/** How many frames of `fresh` to skip, so that it is most like `old`. */
function bestSkip(old: Planes, fresh: Planes): number {
  let best = { skip: 0, error: Infinity };
  for (let skip = 0; skip <= Math.min(SPLICE_FRAMES, fresh[0].length - old[0].length); skip += SPLICE_STRIDE) {
    let error = 0;
    for (const [channel, samples] of old.entries()) {
      for (let at = 0; at < samples.length; at += SPLICE_STRIDE)
        error += (samples[at] - fresh[channel][skip + at]) ** 2;
    }
    if (error < best.error) best = { skip, error };
  }
  return best.skip;
}

function crossfadeInto(fresh: Planes, old: Planes): void {
  for (const [channel, from] of old.entries()) {
    const to = fresh[channel];
    const frameCount = Math.min(from.length, to.length);
    for (let at = 0; at < frameCount; at++) to[at] = from[at] + ((to[at] - from[at]) * at) / frameCount;
  }
}

class PlayerProcessor extends AudioWorkletProcessor {
  private readonly options: ProcessorOptions;
  private queue = new PcmQueue();
  /** What was playing at the last restart, faded out. */
  private tail = new PcmQueue();
  private status: QueueStatus = 'filling';
  private mode: 'play' | 'pause' | 'close' = 'pause';
  private hasAllInput = false;
  private isSounding = false;
  /** From 0, for silence, up to `fadeFrames`. */
  private level: number;
  private epoch = 0;
  private position = 0;
  private reportedPosition = 0;

  constructor({ processorOptions }: { processorOptions: ProcessorOptions }) {
    super();
    this.options = processorOptions;
    this.level = processorOptions.fadeFrames;
    this.port.onmessage = ({ data }: MessageEvent<Command>) => this.obey(data);
  }

  process(_inputs: unknown, [output]: Float32Array[][]): boolean {
    const isWaiting = this.status === 'filling' || this.status === 'starved';
    if (isWaiting && (this.hasAllInput || this.queue.frameCount >= this.options.startFrames)) this.report('ready');
    const isFadingOut = this.isSounding && this.level > 0;
    if (this.tail.frameCount > 0) {
      this.tail.take(output[0].length, output);
    } else {
      this.isSounding = this.status === 'ready' && (this.mode === 'play' || isFadingOut);
      if (this.isSounding) this.render(output);
    }
    return this.mode !== 'close';
  }

  private render(output: Planes): void {
    const step = this.mode === 'play' ? 1 : -1;
    const wantedFrames = Math.min(output[0].length, step > 0 ? Infinity : this.level);
    const frameCount = this.queue.take(wantedFrames, output);
    this.position += frameCount;
    this.fade(output, frameCount, step);
    const isDue = this.position - this.reportedPosition >= sampleRate / REPORTS_PER_SECOND;
    if (frameCount < wantedFrames) this.report(this.hasAllInput ? 'ended' : 'starved');
    else if (isDue || (step < 0 && this.level === 0)) this.report();
  }

  private fade(planes: Planes, frameCount: number, step: number): void {
    const { fadeFrames } = this.options;
    for (let at = 0; at < frameCount && (step < 0 || this.level < fadeFrames); at++) {
      this.level += step;
      for (const samples of planes) samples[at] *= this.level / fadeFrames;
    }
  }

  private obey(command: Command): void {
    switch (command.kind) {
      case 'append':
        this.queue.append(command.planes);
        break;
      case 'splice':
        this.splice(command.position, new PcmQueue(command.chunks));
        break;
      case 'end':
        this.hasAllInput = true;
        break;
      case 'restart':
        this.restart(command.fadesIn);
        this.reopen(command.epoch, 'filling');
        break;
      case 'reopen':
        this.reopen(command.epoch, this.status === 'ended' ? 'filling' : this.status);
        break;
      default:
        this.mode = command.kind;
        this.report();
    }
  }

  private restart(fadesIn: boolean): void {
    if (this.isSounding) {
      const planes = this.queue.extract(this.level);
      this.fade(planes, planes[0]?.length ?? 0, -1);
      this.tail = new PcmQueue([planes]);
    }
    this.queue = new PcmQueue();
    this.isSounding = false;
    this.level = fadesIn ? 0 : this.options.fadeFrames;
    this.position = 0;
  }

  private reopen(epoch: number, status: QueueStatus): void {
    this.hasAllInput = false;
    this.epoch = epoch;
    this.report(status);
  }

  /** Frames of `fresh` that are skipped count as rendered, so that the page's count of what is queued stays right. */
  private splice(position: number, fresh: PcmQueue): void {
    const kept = this.queue.extract(Math.max(position - this.position, 0));
    // Playing may have passed the place while the command was under way.
    if (position < this.position) this.position = position + fresh.take(this.position - position, []);
    const old = this.queue.extract(SPLICE_FRAMES);
    const whole = fresh.extract(Infinity);
    const overlaps = old.length > 0 && whole.length > 0;
    const skip = overlaps ? bestSkip(old, whole) : 0;
    const planes = whole.map((samples) => samples.subarray(skip));
    if (overlaps) crossfadeInto(planes, old);
    this.position += skip;
    this.queue = new PcmQueue([kept, planes]);
  }

  private report(status = this.status): void {
    const { epoch, position } = this;
    this.status = status;
    this.reportedPosition = position;
    this.port.postMessage({ epoch, position, status } satisfies Report);
  }
}

registerProcessor('decant-player', PlayerProcessor);
