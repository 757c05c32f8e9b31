using static System.FormattableString;

namespace Mq;

/// <summary>The deliveries that wait for one consumer alone: those that are ready, in a backoff, or behind their key.</summary>
/// <param name="Consumer">The consumer's name.</param>
/// <param name="Deliveries">How many there are.</param>
/// <param name="Cause">The likeliest reason, as a sentence.</param>
public sealed record Backlog(string Consumer, int Deliveries, string Cause)
{
    internal static Backlog Of(ConsumerStatus consumer, IEnumerable<ConsumerStatus> all)
    {
        // What its dependencies do not explain waits behind a key; or, if the consumer is idle, only for a delay.
        var upstream = all.Where(c => consumer.After.Contains(c.Name))
            .Sum(c => c.Waiting + c.Ready + c.Running + c.Retrying);
        var busy = consumer.Absent || consumer.Ready + consumer.Running + consumer.Retrying > 0;
        return new(
            consumer.Name,
            consumer.Ready + consumer.Retrying + (busy ? Math.Max(0, consumer.Waiting - upstream) : 0),
            CauseOf(consumer)
        );
    }

    private static string CauseOf(ConsumerStatus consumer) =>
        consumer switch
        {
            { Absent: true } => "It is absent from the configuration.",
            { Paused: true } => "It is paused.",
            { BreakerOpen: true } => "Its breaker is open: what it calls is down or overloaded.",
            _ when consumer.Retrying > consumer.Ready => Invariant(
                $"Its attempts fail, and {consumer.Retrying} will be retried."
            ),
            _ when consumer.Running >= consumer.Concurrency => Invariant(
                $"It runs at its full concurrency of {consumer.Concurrency}."
            ),
            { Pull: true, WaitingWorkers: 0 } => consumer.Running > 0
                ? "Its workers are all busy."
                : "No worker is taking them.",
            _ => "Its rate limit, their order or its speed holds them back.",
        };
}
