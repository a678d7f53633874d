import { sameBytes, toHex } from './bytes.js';
import { DecantError } from './errors.js';

/** Noise often passes for Opus, so far fewer than all of a wrong key's packets need fail. */
const TRIAL_PACKETS = 64;
const WRONG_KEY_FAULT_SHARE = 1 / 5;
/** After this many packets without a fault, what a key decrypts is let out although its trial goes on. */
const TRUSTED_RUN_PACKETS = 24;

/** The record of one key's first packets. */
export class KeyTrial {
  packetCount = 0;
  faultCount = 0;
  /** More of its packets are expected. */
  isOpen = true;
  isWrong = false;

  constructor(readonly keyId: Uint8Array) {}

  /** While this holds, its packets' output may be noise, and is held back. */
  get isInDoubt(): boolean {
    const { packetCount, faultCount } = this;
    return this.isOpen && packetCount < TRIAL_PACKETS && (faultCount > 0 || packetCount < TRUSTED_RUN_PACKETS);
  }
}

/** A cipher cannot tell a wrong key, so each key is judged once, by how many of its first packets decode. */
export class KeyJudge {
  /** Set once a key has been found wrong. */
  verdict: DecantError | undefined;
  private readonly trials = new Map<string, KeyTrial>();
  private latest: KeyTrial | undefined;
  private clearRunPackets = 0;

  /** Takes note of the next packet, with no `keyId` if it was clear. Returns the trial that its output must wait for. */
  note(keyId: Uint8Array | undefined, isFault: boolean): KeyTrial | undefined {
    if (!keyId) {
      if (this.latest && ++this.clearRunPackets === TRUSTED_RUN_PACKETS) this.adjourn();
      return this.latest;
    }
    const trial = this.trialOf(keyId);
    this.clearRunPackets = 0;
    if (trial.packetCount < TRIAL_PACKETS) {
      trial.packetCount++;
      if (isFault) trial.faultCount++;
      this.judge(trial, TRIAL_PACKETS * WRONG_KEY_FAULT_SHARE);
    }
    return trial;
  }

  /** The stream has ended, so each key is judged by the packets that it has had. */
  finish(): void {
    this.adjourn();
    for (const trial of this.trials.values()) this.judge(trial, Math.min(trial.packetCount, 2));
  }

  private trialOf(keyId: Uint8Array): KeyTrial {
    if (this.latest && sameBytes(this.latest.keyId, keyId)) return this.latest;
    this.adjourn();
    this.latest = this.trials.get(toHex(keyId)) ?? new KeyTrial(keyId);
    this.latest.isOpen = true;
    this.trials.set(toHex(keyId), this.latest);
    return this.latest;
  }

  /** The latest key has gone out of use, perhaps for good. */
  private adjourn(): void {
    if (!this.latest) return;
    this.latest.isOpen = false;
    this.judge(this.latest, 2);
    this.latest = undefined;
  }

  private judge(trial: KeyTrial, minFaultCount: number): void {
    const { keyId, packetCount, faultCount } = trial;
    if (faultCount < Math.max(minFaultCount, packetCount * WRONG_KEY_FAULT_SHARE)) return;
    trial.isWrong = true;
    const evidence = `${faultCount} of the first ${packetCount} packets do not decode`;
    this.verdict ??= new DecantError(
      'DRM_DECRYPT_FAILED',
      `The key for ${toHex(keyId)} is probably wrong: ${evidence}`,
    );
  }
}
