import { defaultLayout } from '../../codec-core/channel-layout.js';
import { DecantError, messageOf, unsupported } from '../../codec-core/errors.js';
import type { AudioShape } from '../../codec-core/format.js';
import { Condition } from './condition.js';
import type { Command, ProcessorName, ProcessorOptions, QueueStatus, Report } from './messages.js';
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

export interface RendererListener {
  /** The position or the status may have changed. */
  onReport(statusBefore: QueueStatus): void;
  onFailure(error: DecantError): void;
}

/** The page's side of the worklet's queue. Positions count frames of the track at the context's rate. */
export class Renderer {
  readonly shape: AudioShape;
  /** The next frame to be rendered, as last reported. */
  position = 0;
  status: QueueStatus = 'filling';
  private readonly leadFrames: number;
  private readonly workletUrl: string | URL | undefined;
  private readonly changed = new Condition();
  private node: AudioWorkletNode | undefined;
  private mode: 'play' | 'pause' | 'close' = 'pause';
  private writePosition = 0;
  private hasAllInput = false;
  private jumpCount = 0;

  constructor(
    private readonly context: AudioContext,
    private readonly output: AudioNode,
    { channelCount = 2, leadSeconds = DEFAULT_LEAD_SECONDS, workletUrl }: PlayerOptions,
    private readonly listener: RendererListener,
  ) {
    this.shape = {
      sampleRate: Math.round(context.sampleRate),
      channelCount,
      channelLayout: defaultLayout(channelCount),
    };
    this.leadFrames = leadSeconds * context.sampleRate;
    this.workletUrl = workletUrl;
  }

  get queuedFrames(): number {
    return this.writePosition - this.position;
  }

  /** Must have succeeded before anything is written. It may be repeated. */
  async open(): Promise<void> {
    await loadWorklet(this.context, this.workletUrl);
    if (this.node || this.mode === 'close') return;
    const startFrames = Math.min(START_SECONDS * this.shape.sampleRate, this.leadFrames / 2);
    this.node = new AudioWorkletNode(this.context, PROCESSOR_NAME, {
      numberOfInputs: 0,
      outputChannelCount: [this.shape.channelCount],
      processorOptions: { startFrames } satisfies ProcessorOptions,
    });
    this.node.port.onmessage = ({ data }: MessageEvent<Report>) => this.receive(data);
    this.node.onprocessorerror = () => {
      this.dropNode();
      this.listener.onFailure(
        new DecantError('SERVICE_DIED', "The player's worklet has stopped; load the audio again"),
      );
    };
    this.node.connect(this.output);
    this.send({ kind: this.mode });
  }

  setPaused(paused: boolean): void {
    this.mode = paused ? 'pause' : 'play';
    this.send({ kind: this.mode });
  }

  /** Drops all that is queued. */
  restart(position: number): void {
    this.writePosition = position;
    this.hasAllInput = false;
    this.jump('restart', position);
  }

  /** Drops what lies before `position`, whether it is queued or has yet to be written. */
  skip(position: number): void {
    this.writePosition = Math.max(this.writePosition, position);
    this.jump('skip', position);
  }

  /**
   * Copies planar frames that begin at `position`, less any that lie before the end of the queue. Returns how many
   * frames it was given.
   */
  write(planes: Float32Array, position: number): number {
    const { channelCount: length } = this.shape;
    const frameCount = planes.length / length;
    const startFrame = Math.max(this.writePosition - position, 0);
    if (startFrame >= frameCount) return frameCount;
    const copies = Array.from({ length }, (_, channel) =>
      planes.slice(channel * frameCount + startFrame, (channel + 1) * frameCount),
    );
    const transfer = copies.map(({ buffer }) => buffer);
    this.send({ kind: 'append', channels: copies }, transfer);
    this.writePosition += frameCount - startFrame;
    this.changed.notify();
    return frameCount;
  }

  end(): void {
    this.hasAllInput = true;
    this.send({ kind: 'end' });
    this.changed.notify();
  }

  untilRoom(signal: AbortSignal): Promise<void> {
    return this.changed.until(() => this.queuedFrames < this.leadFrames, signal);
  }

  /** Waits until the frame that was jumped to is queued, is known not to exist, or is no longer wanted. */
  untilQueued(signal: AbortSignal): Promise<void> {
    const { position, jumpCount } = this;
    const isOver = (): boolean => this.writePosition > position || this.hasAllInput || this.jumpCount !== jumpCount;
    return this.changed.until(isOver, signal);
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

  private jump(kind: 'restart' | 'skip', position: number): void {
    this.position = position;
    this.status = 'filling';
    this.send({ kind, position, jumpCount: ++this.jumpCount });
    this.changed.notify();
  }

  private send(command: Command, transfer: Transferable[] = []): void {
    this.node?.port.postMessage(command, transfer);
  }

  private receive({ jumpCount, position, status }: Report): void {
    if (jumpCount !== this.jumpCount) return;
    const statusBefore = this.status;
    this.position = position;
    this.status = status;
    this.changed.notify();
    this.listener.onReport(statusBefore);
  }
}
