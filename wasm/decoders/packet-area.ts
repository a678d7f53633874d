import type { KernelExports } from '../kernel.js';

export interface ReservingKernel extends KernelExports {
  /** Returns where to put packets of up to `byteCount` from now on. */
  reservePacket(byteCount: number): number;
}

const USUAL_PACKET_BYTES = 8192;

/** The place in a kernel's memory for one packet of any size. */
export class PacketArea {
  #address = 0;
  #capacity = 0;
  /** Emptied whenever the kernel's memory grows. */
  #view = new Uint8Array(0);

  constructor(private readonly kernel: ReservingKernel) {}

  put(packet: Uint8Array): void {
    if (packet.length > this.#view.length) this.#makeRoom(packet.length);
    this.#view.set(packet);
  }

  #makeRoom(byteCount: number): void {
    if (byteCount > this.#capacity) {
      // The old area is not given back, so the new one is at least twice as large.
      this.#capacity = Math.max(byteCount, 2 * this.#capacity, USUAL_PACKET_BYTES);
      this.#address = this.kernel.reservePacket(this.#capacity);
    }
    this.#view = new Uint8Array(this.kernel.memory.buffer, this.#address, this.#capacity);
  }
}
