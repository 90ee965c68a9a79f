export class TokenBucket {
  private tokens: number;
  private refilledAt = performance.now();

  constructor(
    private readonly perSecond: number,
    private readonly capacity: number,
  ) {
    this.tokens = capacity;
  }

  get available(): number {
    this.refill();
    return Math.floor(this.tokens);
  }

  /** It may go a second's worth into debt, so that what keeps overspending never finds a token. */
  spend(count: number): void {
    this.refill();
    this.tokens = Math.max(-this.perSecond, this.tokens - count);
  }

  private refill(): void {
    const now = performance.now();
    this.tokens = Math.min(this.capacity, this.tokens + ((now - this.refilledAt) * this.perSecond) / 1000);
    this.refilledAt = now;
  }
}
