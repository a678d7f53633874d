import { Heap } from './heap';
import { Floats } from './span';

/** Decoded audio, one plane of floats a channel. Each packet's frames are appended to those before. */
@final
@unmanaged
export class Planes {
  frameCount: i32 = 0;
  private samples: Floats;

  /** `capacityFrames` is a multiple of four. */
  constructor(
    channelCount: i32,
    public capacityFrames: i32,
  ) {
    this.samples = changetype<Floats>(Heap.take(channelCount * capacityFrames * sizeof<f32>()));
  }

  @inline
  plane(channel: i32): Floats {
    return this.samples.from(channel * this.capacityFrames);
  }

  /** Where the channel's next frames go. Add them to `frameCount` once every channel has its own. */
  @inline
  end(channel: i32): Floats {
    return this.plane(channel).from(this.frameCount);
  }
}
