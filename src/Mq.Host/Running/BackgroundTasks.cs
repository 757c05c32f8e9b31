using Mq.Host.Audit;
using Mq.Host.Configuration;

namespace Mq.Host.Running;

/// <summary>What runs beside the queues. It is made before they start, so that the failures of their first moments are logged too.</summary>
internal sealed class BackgroundTasks(HostConfig config, ILogger log)
{
    private readonly DateTimeOffset _since = DateTimeOffset.UtcNow;

    /// <summary>Runs the file sources until <paramref name="stopping"/>, and follows the audit log until the queues have stopped.</summary>
    public Task RunAsync(MessageQueues queues, CancellationToken stopping) =>
        Task.WhenAll([
            .. queues.Select(queue =>
                config.SourceOf(queue.Name)?.RunAsync(queue, log, stopping) ?? Task.CompletedTask
            ),
            .. queues.Select(queue => new FailureLog(queue, log).RunAsync(_since, stopping)),
            config.AuditFile?.RunAsync(queues, log, stopping) ?? Task.CompletedTask,
        ]);
}
