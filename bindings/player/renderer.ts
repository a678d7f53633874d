import { defaultLayout } from '../../codec-core/channel-layout.js';
import { DecantError, messageOf, unsupported } from '../../codec-core/errors.js';
import type { AudioShape } from '../../codec-core/format.js';
import { Condition } from './condition.js';
import type { Command, Planes, ProcessorName, ProcessorOptions, QueueStatus, Report } from './messages.js';
import type { PlayerOptions } from './options.js';

const PROCESSOR_NAME: ProcessorName = 'decant-player';
const DEFAULT_LEAD_SECONDS = 2;
/** Enough to outlast a busy main thread from the first frame on. */
const START_SECONDS = 0.5;

/** A processor can be registered only once in a context, which players may share. */
const workletLoads = new WeakMap<AudioContext, Promise<void>>();

async function loadWorklet(context: AudioContext, workletUrl: string | URL | undefined): Promise<void> {
  if (!context.audioWorklet)
    throw unsupported('There is no AudioWorklet here; serve the page by HTTPS or on localhost');
  // Without the query, Vite turns so small a file into a data: URL, which a Content Security Policy refuses.
  const url = workletUrl ?? new URL('./worklet.js?no-inline', import.meta.url);
  try {
    if (!workletLoads.has(context)) workletLoads.set(context, context.audioWorklet.addModule(url));
    await workletLoads.get(context);
  } catch (cause) {
    workletLoads.delete(context);
    const message = `The player's worklet could not be loaded from ${url}; serve it and pass workletUrl`;
    throw new DecantError('IO', `${message} (${messageOf(cause)})`, { cause });
  }
}

const buffersOf = (chunks: readonly Planes[]): Transferable[] =>
  chunks.flat().map(({ buffer }) => buffer as ArrayBuffer);

export interface RendererListener {
  /** The position or the status may have changed. */
  onReport(statusBefore: QueueStatus): void;
  onFailure(error: DecantError): void;
}

/** The page's side of the worklet's queue. Positions count frames from the last restart. */
export class Renderer {
  readonly shape: AudioShape;
  /** The next frame to be rendered, as last reported. */
  position = 0;
  status: QueueStatus = 'filling';
  /** The frame after the last that is queued. */
  writePosition = 0;
  readonly leadFrames: number;
  private readonly fadeFrames: number;
  private readonly workletUrl: string | URL | undefined;
  private readonly changed = new Condition();
  private node: AudioWorkletNode | undefined;
  private mode: 'play' | 'pause' | 'close' = 'pause';
  private hasAllInput = false;
  private epoch = 0;

  constructor(
    private readonly context: AudioContext,
    private readonly output: AudioNode,
    { channelCount = 2, leadSeconds = DEFAULT_LEAD_SECONDS, fadeSeconds = 0, workletUrl }: PlayerOptions,
    private readonly listener: RendererListener,
  ) {
    this.shape = {
      sampleRate: Math.round(context.sampleRate),
      channelCount,
      channelLayout: defaultLayout(channelCount),
    };
    this.leadFrames = leadSeconds * context.sampleRate;
    this.fadeFrames = Math.round(fadeSeconds * context.sampleRate);
    this.workletUrl = workletUrl;
  }

  get queuedFrames(): number {
    return Math.max(this.writePosition - this.position, 0);
  }

  /** Must have succeeded before anything is written. It may be repeated. */
  async open(): Promise<void> {
    await loadWorklet(this.context, this.workletUrl);
    if (this.node || this.mode === 'close') return;
    const startFrames = Math.min(START_SECONDS * this.shape.sampleRate, this.leadFrames / 2);
    this.node = new AudioWorkletNode(this.context, PROCESSOR_NAME, {
      numberOfInputs: 0,
      outputChannelCount: [this.shape.channelCount],
      processorOptions: { startFrames, fadeFrames: this.fadeFrames } satisfies ProcessorOptions,
    });
    this.node.port.onmessage = ({ data }: MessageEvent<Report>) => this.receive(data);
    this.node.onprocessorerror = () => {
      this.dropNode();
      this.listener.onFailure(
        new DecantError('SERVICE_DIED', "The player's worklet has stopped; load the audio again"),
      );
    };
    this.node.connect(this.output);
    // Restarts before now had no node to reach.
    this.send({ kind: 'reopen', epoch: this.epoch });
    this.send({ kind: this.mode });
  }

  get isPaused(): boolean {
    return this.mode !== 'play';
  }

  setPaused(paused: boolean): void {
    this.mode = paused ? 'pause' : 'play';
    this.send({ kind: this.mode });
  }

  /** Drops all that is queued, and counts from 0 again. */
  restart(fadesIn = false): void {
    this.position = 0;
    this.writePosition = 0;
    this.hasAllInput = false;
    this.status = 'filling';
    this.send({ kind: 'restart', epoch: ++this.epoch, fadesIn });
    this.changed.notify();
  }

  /** Takes `end` back. */
  reopen(): void {
    if (!this.hasAllInput) return;
    this.hasAllInput = false;
    this.send({ kind: 'reopen', epoch: ++this.epoch });
  }

  /** The arrays are given away. */
  write(planes: Planes): void {
    this.writePosition += planes[0].length;
    this.send({ kind: 'append', planes }, buffersOf([planes]));
    this.changed.notify();
  }

  /** Puts `chunks`, which are given away, in place of all from `position` on. */
  splice(position: number, chunks: readonly Planes[]): void {
    this.writePosition = chunks.reduce((end, [samples]) => end + samples.length, position);
    this.send({ kind: 'splice', position, chunks }, buffersOf(chunks));
    this.changed.notify();
  }

  end(): void {
    this.hasAllInput = true;
    this.send({ kind: 'end' });
    this.changed.notify();
  }

  untilRoom(signal: AbortSignal): Promise<void> {
    return this.changed.until(() => this.queuedFrames < this.leadFrames, signal);
  }

  /** After a restart: waits until a frame is queued, none will be, or there is another restart. */
  untilQueued(signal: AbortSignal): Promise<void> {
    const { epoch } = this;
    return this.changed.until(() => this.writePosition > 0 || this.hasAllInput || this.epoch !== epoch, signal);
  }

  close(): void {
    this.mode = 'close';
    this.send({ kind: 'close' });
    this.dropNode();
  }

  private dropNode(): void {
    if (this.node) this.node.port.onmessage = null;
    this.node?.disconnect();
    this.node = undefined;
  }

  private send(command: Command, transfer: Transferable[] = []): void {
    this.node?.port.postMessage(command, transfer);
  }

  private receive({ epoch, position, status }: Report): void {
    if (epoch !== this.epoch) return;
    const statusBefore = this.status;
    this.position = position;
    this.status = status;
    this.changed.notify();
    this.listener.onReport(statusBefore);
  }
}
