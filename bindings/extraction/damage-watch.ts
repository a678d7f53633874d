import { sameBytes, toHex } from '../../codec-core/bytes.js';
import { damaged } from '../../codec-core/errors.js';
import type { PacketFault, PcmBatch } from '../../codec-core/pcm-batch.js';
import type { Warning } from '../../containers/container.js';
import type { WarningLog } from '../files/warning-log.js';
import type { SentJob } from '../lanes/dispatcher.js';
import { TRIAL_PACKETS, WRONG_KEY_FAULT_SHARE, wrongKey } from './wrong-key.js';

interface KeyTrial {
  readonly keyId: Uint8Array;
  packetCount: number;
  faultCount: number;
  /** Held back until it is clear that the key is not to blame. */
  readonly warnings: Warning[];
}

function warningFor({ message, seconds: time }: PacketFault): Warning | undefined {
  if (time === undefined) return undefined;
  return { code: 'DAMAGED_PACKET', message: `The packet at ${time.toFixed(3)} s is damaged: ${message}`, time };
}

/** Turns the decoders' faults into warnings, or into a failure where a key is wrong or nothing decodes. */
export class DamageWatch {
  private hasDecoded = false;
  private readonly trials = new Map<string, KeyTrial>();
  private latestTrial: KeyTrial | undefined;

  constructor(private readonly log: WarningLog) {}

  /** Looks at the answer for a job's packets from `fromIndex` on. */
  review({ keyIds }: SentJob, { faults, doneCount, hasDecoded }: PcmBatch, fromIndex: number): void {
    this.hasDecoded ||= hasDecoded;
    if (!keyIds && faults.length === 0) return;
    const faultsByIndex = new Map(faults.map((fault) => [fault.packetIndex, fault]));
    for (let index = fromIndex; index < doneCount; index++) {
      const fault = faultsByIndex.get(index);
      const warning = fault && warningFor(fault);
      const keyId = keyIds?.[index];
      const trial = keyId && this.trialOf(keyId);
      if (trial && trial.packetCount < TRIAL_PACKETS) this.record(trial, fault !== undefined, warning);
      else if (warning) this.log.warn(warning);
    }
  }

  /** `isWholeStream` is false for a range, which may well lie inside a hole. */
  finish(isWholeStream: boolean): void {
    for (const trial of this.trials.values()) this.judge(trial);
    const { firstDamage } = this.log;
    if (isWholeStream && !this.hasDecoded && firstDamage) throw damaged(`Nothing decodes. ${firstDamage.message}`);
  }

  private trialOf(keyId: Uint8Array): KeyTrial {
    const latest = this.latestTrial;
    if (latest && (latest.keyId === keyId || sameBytes(latest.keyId, keyId))) return latest;
    this.latestTrial = this.trials.get(toHex(keyId)) ?? { keyId, packetCount: 0, faultCount: 0, warnings: [] };
    this.trials.set(toHex(keyId), this.latestTrial);
    return this.latestTrial;
  }

  private record(trial: KeyTrial, isFault: boolean, warning: Warning | undefined): void {
    trial.packetCount++;
    if (isFault) trial.faultCount++;
    if (warning) trial.warnings.push(warning);
    const isSettled = trial.packetCount === TRIAL_PACKETS || trial.faultCount >= TRIAL_PACKETS * WRONG_KEY_FAULT_SHARE;
    if (isSettled) this.judge(trial);
  }

  private judge({ keyId, packetCount, faultCount, warnings }: KeyTrial): void {
    if (faultCount >= Math.min(packetCount, 2) && faultCount >= packetCount * WRONG_KEY_FAULT_SHARE) {
      throw wrongKey(keyId, faultCount, packetCount);
    }
    for (const warning of warnings.splice(0)) this.log.warn(warning);
  }
}
