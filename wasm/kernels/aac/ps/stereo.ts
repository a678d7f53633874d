// Parametric stereo: two channels are mixed from the one that was coded and a decorrelated copy of it.
import { Slot } from '../sbr/matrix';
import { SbrSetup } from '../sbr/setup';
import { QmfOutput } from '../sbr/synthesis';
import { PsBands } from './bands';
import { PsData } from './data';
import { Decorrelator } from './decorrelator';
import { HybridBank } from './hybrid';
import { MixingMatrices } from './matrices';
import { Mixer } from './mixer';

/** The parts that differ between 20 and 34 bands. */
@unmanaged
class Configuration {
  bands: PsBands;
  hybridBank: HybridBank;
  decorrelator: Decorrelator;

  constructor(parameterCount: i32) {
    const bands = new PsBands(parameterCount);
    this.bands = bands;
    this.hybridBank = new HybridBank(bands);
    this.decorrelator = new Decorrelator(bands);
  }
}

@unmanaged
export class ParametricStereo {
  right: QmfOutput = new QmfOutput();
  private configuration: Configuration;
  /** Made when the stream first switches. */
  private otherConfiguration: Configuration | null = null;
  private matrices: MixingMatrices = new MixingMatrices();
  private mixer: Mixer = new Mixer();
  private leftSlots: Slot = Slot.allocateFrame();
  private rightSlots: Slot = Slot.allocateFrame();

  /** `left` has been the mono output so far. */
  constructor(
    private data: PsData,
    private setup: SbrSetup,
    private left: QmfOutput,
  ) {
    this.configuration = new Configuration(data.parameterCount);
    this.right.continueFrom(left);
  }

  /** Turns a frame of mono slots, which are silent from `usedQmfBands` up, into both outputs. */
  synthesize(slots: Slot, usedQmfBands: i32): void {
    const isActive = this.data.isActive;
    if (isActive) this.upmix(slots, usedQmfBands);
    this.setup.synthesis.run(isActive ? this.leftSlots : slots, this.left);
    this.setup.synthesis.run(isActive ? this.rightSlots : slots, this.right);
    this.data.endFrame();
  }

  clearSignal(): void {
    this.right.clear();
    this.configuration.decorrelator.clear();
  }

  private upmix(slots: Slot, usedQmfBands: i32): void {
    const data = this.data;
    if (data.parameterCount !== this.configuration.bands.parameterCount) this.switchConfiguration();
    const bands = this.configuration.bands;
    const hybridBank = this.configuration.hybridBank;
    const decorrelator = this.configuration.decorrelator;
    const mixer = this.mixer;
    decorrelator.beginFrame(usedQmfBands + bands.hybridOffset);

    for (let envelope = 0, start = 0; envelope < data.envelopeCount; envelope++) {
      const end = data.envelopeEnds[envelope];
      this.matrices.advance(data, envelope, bands);
      mixer.aimAt(this.matrices.values, bands);
      for (let slot = start; slot < end; slot++) {
        const direct = decorrelator.input;
        hybridBank.split(slots.at(slot), direct);
        mixer.mix(direct, decorrelator.next(), ((slot + 1 - start) as f32) / ((end - start) as f32), bands.hybridCount);
        hybridBank.join(mixer.left, this.leftSlots.at(slot));
        hybridBank.join(mixer.right, this.rightSlots.at(slot));
      }
      start = end;
    }
  }

  private switchConfiguration(): void {
    const known = this.otherConfiguration;
    const next = known ? known : new Configuration(this.data.parameterCount);
    this.otherConfiguration = this.configuration;
    this.configuration = next;
    next.decorrelator.clear();
    this.matrices.remap(next.bands.parameterCount);
    this.mixer.aimAt(this.matrices.values, next.bands);
  }
}
