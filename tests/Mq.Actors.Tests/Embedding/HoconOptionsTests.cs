namespace Mq.Tests.Embedding;

public class HoconOptionsTests
{
    [Fact]
    public void Configuration_is_read_over_what_the_code_declared()
    {
        var options = Read(
            """
            mq { store.type = memory, audit.keep = forever }
            mq.queues.q {
              capacity = unbounded, max-bytes = 2 MiB
              consumers.code { after = [workers], retry.attempts = 7, rate = "50/s", filter.headers { kind = order } }
              consumers.workers { type = pull, lease = 5s, after = [] }
            }
            """
        );

        var queue = options.Queues.Single().Build(new(), []);
        var (code, workers) = (queue.Consumers[0], queue.Consumers[1]);
        Assert.Equal(
            (MqStore.Memory, null, null, 2 << 20),
            (options.Store, options.AuditKeep, queue.SmallestShare.Capacity, queue.SmallestShare.MaxBytes)
        );
        Assert.Equal(
            ("workers", 7, 20_000, "order"),
            (code.After.Single(), code.Retry.Attempts, code.Interval, code.Filter!.Headers!["kind"])
        );
        Assert.Equal((4, RunOn.Any), (code.Concurrency, code.RunOn));
        Assert.Equal((true, 5_000_000), (workers.Pull, workers.Lease));
    }

    [Theory]
    [InlineData("mq.queues.q.capcity = 1", "mq.queues.q.capcity is not a known key. Did you mean 'capacity'?")]
    [InlineData("mq.queues.q.capacity = many", "mq.queues.q.capacity must be a whole number")]
    [InlineData("mq.queues.q.consumers.other.concurrency = 2", "the code declares no handler")]
    [InlineData("mq.queues.q.consumers.other.type = exec", "the other types are the host's")]
    [InlineData("mq.queues.q.consumers.code.type = pull", "the code gives this consumer a handler")]
    public void A_fault_is_refused_by_its_key(string hocon, string cause) =>
        Assert.Contains(cause, Assert.Throws<MqException>(() => Read(hocon)).Message);

    private static MqOptions Read(string hocon) =>
        new MqOptions()
            .Queue("q", q => q.Consumer("code", _ => { }, c => c.Concurrency(4).RunOn(RunOn.Any)))
            .Read(hocon);
}
