using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace Mq.Embedding;

/// <summary>Unhealthy while a queue takes no requests, and degraded while messages wait for someone to act.</summary>
internal sealed class QueueHealth(MessageQueues queues) : IHealthCheck
{
    public const string Name = "mq";

    private static readonly TimeSpan StatusTimeout = TimeSpan.FromSeconds(5);

    public static string[] Tags => ["mq", "ready"];

    public async Task<HealthCheckResult> CheckHealthAsync(
        HealthCheckContext context,
        CancellationToken cancellationToken = default
    )
    {
        var problems = queues.Select(queue => queue.Problem).OfType<string>().ToList();
        if (problems.Count > 0)
            return HealthCheckResult.Unhealthy(string.Join(" ", problems));

        var findings = await Task.WhenAll(queues.Select(queue => FindTroublesAsync(queue, cancellationToken)))
            .ConfigureAwait(false);
        string[] troubles =
        [
            .. findings.SelectMany(found => found),
            .. queues.Stranded.Select(queue => queue.ToString()),
        ];
        return troubles.Length == 0
            ? HealthCheckResult.Healthy()
            : HealthCheckResult.Degraded(string.Join(" ", troubles));
    }

    private static async Task<IEnumerable<string>> FindTroublesAsync(
        MessageQueue queue,
        CancellationToken cancellationToken
    )
    {
        try
        {
            var status = await queue
                .GetStatusAsync(cancellationToken)
                .WaitAsync(StatusTimeout, cancellationToken)
                .ConfigureAwait(false);
            return status.Consumers.Select(consumer => TroubleOf(queue.Name, consumer)).OfType<string>();
        }
        catch (MqException e)
        {
            return [e.Message];
        }
        catch (TimeoutException)
        {
            return [$"Queue '{queue.Name}' is slow to answer."];
        }
    }

    private static string? TroubleOf(string queue, ConsumerStatus consumer)
    {
        if (consumer.Absent)
            return $"Consumer '{consumer.Name}' of queue '{queue}' is absent, so its deliveries wait.";
        if (consumer.BreakerOpen)
            return $"The breaker of consumer '{consumer.Name}' of queue '{queue}' is open.";
        return null;
    }
}
