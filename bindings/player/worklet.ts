// The audio thread's side of the player: a queue of PCM. Bundlers copy this file as it is, so it imports only types.
import type { Command, ProcessorName, ProcessorOptions, QueueStatus, Report } from './messages.js';

declare const sampleRate: number;
declare class AudioWorkletProcessor {
  readonly port: MessagePort;
}
declare function registerProcessor(name: ProcessorName, processor: typeof PlayerProcessor): void;

const REPORTS_PER_SECOND = 30;

class PcmQueue {
  frameCount = 0;
  private readonly chunks: (readonly Float32Array[])[] = [];
  /** What has been taken from the first chunk. */
  private takenFrames = 0;

  append(channels: readonly Float32Array[]): void {
    this.chunks.push(channels);
    this.frameCount += channels[0].length;
  }

  /** Moves up to `maxFrames` into `output`, which may have no channels, and returns how many there were. */
  take(maxFrames: number, output: readonly Float32Array[]): number {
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
}

class PlayerProcessor extends AudioWorkletProcessor {
  private readonly startFrames: number;
  private queue = new PcmQueue();
  private status: QueueStatus = 'filling';
  private mode: 'play' | 'pause' | 'close' = 'pause';
  private hasAllInput = false;
  private jumpCount = 0;
  private position = 0;
  private reportedPosition = 0;

  constructor({ processorOptions }: { processorOptions: ProcessorOptions }) {
    super();
    this.startFrames = processorOptions.startFrames;
    this.port.onmessage = ({ data }: MessageEvent<Command>) => this.obey(data);
  }

  process(_inputs: unknown, [output]: Float32Array[][]): boolean {
    const isWaiting = this.status === 'filling' || this.status === 'starved';
    if (isWaiting && (this.hasAllInput || this.queue.frameCount >= this.startFrames)) this.report('ready');
    if (this.mode === 'play' && this.status === 'ready') this.render(output);
    return this.mode !== 'close';
  }

  private render(output: readonly Float32Array[]): void {
    const frameCount = this.queue.take(output[0].length, output);
    this.position += frameCount;
    if (frameCount < output[0].length) this.report(this.hasAllInput ? 'ended' : 'starved');
    else if (this.position - this.reportedPosition >= sampleRate / REPORTS_PER_SECOND) this.report();
  }

  private obey(command: Command): void {
    switch (command.kind) {
      case 'append':
        this.queue.append(command.channels);
        break;
      case 'end':
        this.hasAllInput = true;
        break;
      case 'restart':
        this.queue = new PcmQueue();
        this.hasAllInput = false;
        this.jump(command.position, command.jumpCount);
        break;
      case 'skip':
        this.queue.take(command.position - this.position, []);
        // Playing may have passed the place while the command was under way.
        this.jump(Math.max(command.position, this.position), command.jumpCount);
        break;
      default:
        this.mode = command.kind;
        this.report();
    }
  }

  private jump(position: number, jumpCount: number): void {
    this.position = position;
    this.jumpCount = jumpCount;
    this.report('filling');
  }

  private report(status = this.status): void {
    const { jumpCount, position } = this;
    this.status = status;
    this.reportedPosition = position;
    this.port.postMessage({ jumpCount, position, status } satisfies Report);
  }
}

registerProcessor('decant-player', PlayerProcessor);
