using Mq.Host.Configuration;

namespace Mq.Host.Running;

/// <summary>Runs what the host has beside its queues: file sources and the audit file.</summary>
internal sealed class BackgroundTasks(HostConfig config, ILogger log)
{
    /// <summary>
    /// Runs the file sources until <paramref name="stopping"/>, and follows the audit log until the queues have
    /// stopped.
    /// </summary>
    public Task RunAsync(MessageQueues queues, CancellationToken stopping)
    {
        var tasks = new List<Task>();
        foreach (var queue in queues)
        {
            if (config.SourceOf(queue.Name) is { } source)
                tasks.Add(source.RunAsync(queue, log, stopping));
        }
        if (config.AuditFile is { } auditFile)
            tasks.Add(auditFile.RunAsync(queues, log, stopping));
        return Task.WhenAll(tasks);
    }
}
