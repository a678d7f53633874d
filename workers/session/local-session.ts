import type { Decoder } from '../../codec-core/decoder.js';
import { DecantError } from '../../codec-core/errors.js';
import type { AudioShape } from '../../codec-core/format.js';
import type { DecodeJob, DecoderSession, DecoderSetup } from '../../codec-core/host.js';
import { PacketFlags, PacketUnpacker, type QueuedPacket } from '../../codec-core/packet-batch.js';
import type { PcmBatch } from '../../codec-core/pcm-batch.js';
import { SampleWriter } from '../../wasm/pcm/sample-writer.js';
import type { TimeSlices } from '../time-slices.js';
import { silentBlocks } from './blocks.js';
import { dropIdleDecoders, takeIdleDecoder } from './idle-decoders.js';
import { decoderError, isOutOfWasmMemory, loadDecoder } from './load-decoder.js';
import { PcmBatchBuilder } from './pcm-batch-builder.js';
import { StageChain } from './stages/chain.js';
import { StreamDecoder } from './stream-decoder.js';
import { atRate, Trimmer } from './trimmer.js';

/** An answer ends with the packet that takes it past this size. */
const MAX_ANSWER_BYTES = 4 * 2 ** 20;

interface QueuedJob extends DecodeJob {
  readonly unpacker: PacketUnpacker;
}

const cancelled = (): DecantError => new DecantError('INVALID_STATE', 'The decoder was flushed or closed');

async function loadMakingRoom(setup: DecoderSetup): Promise<Decoder> {
  try {
    return await loadDecoder(setup);
  } catch (thrown) {
    if (!isOutOfWasmMemory(thrown) || !dropIdleDecoders()) throw thrown;
    return loadDecoder(setup);
  }
}

/** Decodes on the thread that it lives on: decoder, trimmer and PCM stages, in that order. */
export class LocalSession implements DecoderSession {
  private readonly writer = new SampleWriter();
  // `open` sets it before anything reads it.
  private decoder!: StreamDecoder;
  private readonly stages = new StageChain();
  private readonly trimmer = new Trimmer(this.stages.first);
  private decoderName = '';
  private isClosed = false;
  private jobs: QueuedJob[] = [];
  private lastCall: Promise<unknown> = Promise.resolve();
  /** Once set, every call fails with it. */
  private failure: DecantError | undefined;

  constructor(private readonly slices: TimeSlices) {}

  open(setup: DecoderSetup): Promise<void> {
    return this.inTurn(() => this.openDecoder(setup));
  }

  async decode(job: DecodeJob | undefined, spare: ArrayBuffer | undefined): Promise<PcmBatch> {
    const { jobs } = this;
    if (job) jobs.push({ ...job, unpacker: new PacketUnpacker(job.packets) });
    const answer = await this.inTurn(() => this.answer(jobs, spare));
    if (!answer) throw cancelled();
    return answer;
  }

  flush(): Promise<void> {
    // A job that was dropped may have been about to replace the decoder.
    const setup = this.jobs.findLast((job) => job.setup)?.setup;
    this.jobs = [];
    return this.inTurn(async () => {
      if (setup) await this.openDecoder(setup);
      this.stages.reset();
      await this.restart();
    });
  }

  close(): void {
    this.jobs = [];
    this.failure ??= cancelled();
    if (this.isClosed) return;
    this.isClosed = true;
    // A decoder that has crashed may not even close.
    this.lastCall = this.lastCall.then(() => this.decoder?.close()).catch(() => {});
  }

  private inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const call = this.lastCall.then(async () => {
      if (this.failure) throw this.failure;
      try {
        return await work();
      } catch (thrown) {
        if (this.decoder) this.decoder.isSound = false;
        this.failure ??= decoderError(thrown, this.decoderName);
        throw this.failure;
      }
    });
    this.lastCall = call.catch(() => {});
    return call;
  }

  private async openDecoder(setup: DecoderSetup): Promise<void> {
    this.decoderName = setup.name;
    const decoder = (await takeIdleDecoder(setup)) ?? (await loadMakingRoom(setup));
    this.decoder?.close();
    this.decoder = new StreamDecoder(decoder, setup, this.trimmer, (message, seconds) => {
      this.stages.builder.faults.push({ packetIndex: this.stages.builder.packetIndex, message, seconds });
    });
  }

  private async restart(): Promise<void> {
    this.trimmer.reset();
    this.stages.restart();
    await this.decoder.reset();
  }

  /** Returns nothing if `jobs` are dropped meanwhile. */
  private async answer(jobs: QueuedJob[], spare: ArrayBuffer | undefined): Promise<PcmBatch | undefined> {
    const [job] = jobs;
    if (jobs !== this.jobs) return undefined;
    const { unpacker, setup } = job;
    this.stages.builder = new PcmBatchBuilder(this.writer, job.output, spare);
    const loading = this.stages.stretch.load();
    if (loading) await loading;
    if (setup && unpacker.doneCount === 0) await this.replaceDecoder(setup, new PacketUnpacker(job.packets).next());
    while (this.hasWork(unpacker)) {
      if (this.slices.isOver) await this.slices.next();
      if (jobs !== this.jobs) return undefined;
      await this.decodeSlice(unpacker);
    }
    const { isDone, doneCount } = unpacker;
    if (isDone) jobs.shift();
    return this.stages.builder.finish(this.decoder.hasDecoded, doneCount, isDone ? job.packets.buffer : undefined);
  }

  private hasWork(unpacker: PacketUnpacker): boolean {
    return !unpacker.isDone && this.stages.builder.byteCount < MAX_ANSWER_BYTES;
  }

  /** Decodes packets until the slice is over or one needs waiting for. A plain loop is the cheapest to compile. */
  private decodeSlice(unpacker: PacketUnpacker): Promise<void> | undefined {
    do {
      this.stages.builder.beginPacket(unpacker.doneCount);
      if (this.stages.settings.joinPackets && this.decodeRun(unpacker)) {
        if (this.stages.first.loading) return this.loadStages();
        continue;
      }
      const packet = unpacker.next();
      if (packet.flags & PacketFlags.restart)
        return this.restart().then(() => this.endPacket(packet, this.feed(packet)));
      const work = this.feed(packet);
      if (work || this.stages.first.loading || packet.flags & PacketFlags.last) return this.endPacket(packet, work);
    } while (this.hasWork(unpacker) && !this.slices.isOver);
    return undefined;
  }

  /** Where the caller does not tell packets apart, many go through the decoder and the stages as one. */
  private decodeRun(unpacker: PacketUnpacker): boolean {
    const run = this.decoder.nextRun(unpacker, this.stages.settings);
    if (!run) return false;
    this.stages.isPreRoll = (run.whole.flags & PacketFlags.preRoll) !== 0;
    const recover = this.decoder.decodeRun(run);
    unpacker.skip(run.doneCount);
    if (recover) {
      this.stages.builder.beginPacket(unpacker.doneCount);
      recover(unpacker.next());
    }
    return true;
  }

  private async loadStages(): Promise<void> {
    while (this.stages.first.loading) await this.stages.first.loading;
  }

  private feed(packet: QueuedPacket): Promise<void> | undefined {
    this.stages.isPreRoll = (packet.flags & PacketFlags.preRoll) !== 0;
    if (!(packet.flags & PacketFlags.silence)) return this.decoder.decode(packet);
    const shape = this.stages.settings.silenceShape as AudioShape;
    for (const block of silentBlocks(shape, atRate(packet, packet.frameCount, shape.sampleRate)))
      this.trimmer.write(packet, block);
    this.trimmer.endPacket(packet);
    return undefined;
  }

  private async endPacket({ flags }: QueuedPacket, work: Promise<void> | undefined): Promise<void> {
    await work;
    if (flags & PacketFlags.last) await this.decoder.drain();
    await this.loadStages();
    if (flags & PacketFlags.last) this.stages.first.drain();
  }

  private async replaceDecoder(setup: DecoderSetup, firstPacket: QueuedPacket): Promise<void> {
    if (!(firstPacket.flags & PacketFlags.restart)) await this.decoder.drain();
    await this.openDecoder(setup);
  }
}
