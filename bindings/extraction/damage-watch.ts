import { damaged } from '../../codec-core/errors.js';
import { KeyJudge, type KeyTrial } from '../../codec-core/key-judge.js';
import { copyBatch, type PcmBatch } from '../../codec-core/pcm-batch.js';
import { damagedPacket, type WarningLog } from '../files/warning-log.js';
import type { SentJob } from '../lanes/dispatcher.js';

/** More than this is let out even while its key is in doubt. */
const MAX_HELD_BYTES = 16 * 2 ** 20;

/** An answer, which waits for as long as its key is in doubt. */
interface HeldBatch {
  batch: PcmBatch;
  readonly trial: KeyTrial | undefined;
}

/** Turns the decoders' faults into warnings, or into a failure where a key is wrong or nothing decodes. */
export class DamageWatch {
  private readonly judge = new KeyJudge();
  private readonly held: HeldBatch[] = [];
  private hasDecoded = false;
  private hasKeys = false;

  constructor(private readonly log: WarningLog) {}

  /** Takes the answer for a job's packets from `fromIndex` on, and gives the answers that may now go out. */
  *review({ keyIds }: SentJob, batch: PcmBatch, fromIndex: number): Generator<PcmBatch> {
    this.hasDecoded ||= batch.hasDecoded;
    this.hasKeys ||= keyIds !== undefined;
    const entry = { batch, trial: this.hasKeys ? this.testify(keyIds, batch, fromIndex) : undefined };
    const heldBytes = this.held.reduce((sum, { batch }) => sum + batch.buffer.byteLength, 0);
    this.held.push(entry);
    yield* this.release(heldBytes > MAX_HELD_BYTES);
    if (this.held.length > 0) entry.batch = copyBatch(batch);
  }

  /** No more answers will come. */
  *finish(): Generator<PcmBatch> {
    this.judge.finish();
    yield* this.release(true);
  }

  /** For the whole of a stream only: a range may well lie inside a hole. */
  checkSomethingDecoded(): void {
    const { firstDamage } = this.log;
    if (!this.hasDecoded && firstDamage) throw damaged(`Nothing decodes. ${firstDamage.message}`);
  }

  /** Tells the judge of each packet, and returns the trial that the answer must wait for. */
  private testify(keyIds: SentJob['keyIds'], batch: PcmBatch, fromIndex: number): KeyTrial | undefined {
    const faultIndexes = new Set(batch.faults.map(({ packetIndex }) => packetIndex));
    let trial: KeyTrial | undefined;
    for (let index = fromIndex; index < batch.doneCount; index++) {
      trial = this.judge.note(keyIds?.[index], faultIndexes.has(index)) ?? trial;
    }
    return trial;
  }

  private *release(isForced: boolean): Generator<PcmBatch> {
    const { held, judge } = this;
    while (held.length > 0 && !held[0].trial?.isWrong && (isForced || !held[0].trial?.isInDoubt)) {
      const [{ batch }] = held.splice(0, 1);
      for (const { message, seconds } of batch.faults)
        if (seconds !== undefined) this.log.warn(damagedPacket(message, seconds));
      yield batch;
    }
    if (judge.verdict) throw judge.verdict;
  }
}
