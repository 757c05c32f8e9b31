using Mq.Telemetry;

namespace Mq.Recovery;

/// <summary>Logs what a start has left waiting: stranded queues, absent consumers and open breakers.</summary>
internal static class StartWarnings
{
    public static async Task WriteAsync(MessageQueue[] queues, IReadOnlyList<StrandedQueue> strandedQueues, MqLog log)
    {
        foreach (var stranded in strandedQueues)
            log.Warn(stranded.ToString());
        await Task.WhenAll(queues.Select(queue => WriteConsumersAsync(queue, log))).ConfigureAwait(false);
        await log.FlushAsync().ConfigureAwait(false);
    }

    private static async Task WriteConsumersAsync(MessageQueue queue, MqLog log)
    {
        QueueStatus status;
        try
        {
            status = await queue.GetStatusAsync().ConfigureAwait(false);
        }
        catch (MqException)
        {
            // In a cluster, a partition may be moving just now. The health check and mq status say the same later.
            return;
        }
        foreach (var consumer in status.Consumers)
        {
            if (consumer.Absent)
            {
                log.Warn(
                    $"Consumer '{consumer.Name}' of queue '{queue.Name}' is absent from the configuration, "
                        + "so its deliveries wait. "
                        + $"Declare it again; if it was renamed, add formerly = [{consumer.Name}] to its successor; "
                        + $"or give them up: mq remove-consumer {queue.Name} {consumer.Name}"
                );
            }
            else if (consumer.BreakerOpen)
            {
                log.Warn($"The breaker of consumer '{consumer.Name}' of queue '{queue.Name}' is still open.");
            }
        }
    }
}
