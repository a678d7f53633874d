import type { StatisticKeyValue } from './records.js';

const SLOWEST_COUNT = 3;

/** What the sessions of one system have decrypted. */
export class DecryptStatistics {
  private packetCount = 0;
  private failureCount = 0;
  private slowestMs: number[] = [];

  countDecrypted(packetCount: number, elapsedMs: number): void {
    if (packetCount === 0) return;
    this.packetCount += packetCount;
    this.slowestMs = [...this.slowestMs, elapsedMs].sort((a, b) => b - a).slice(0, SLOWEST_COUNT);
  }

  countFailure(): void {
    this.failureCount++;
  }

  report(): StatisticKeyValue[] {
    return [
      { name: 'decryptNumber', value: String(this.packetCount) },
      { name: 'errorDecryptNumber', value: String(this.failureCount) },
      { name: 'maxDecryptTimes', value: this.slowestMs.map((elapsedMs) => elapsedMs.toFixed(3)).join(',') },
    ];
  }
}
