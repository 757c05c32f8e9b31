using Microsoft.Extensions.Hosting;

namespace Mq.Client;

/// <summary>Runs the declared consumers, if there are any, for as long as the application runs.</summary>
internal sealed class WorkerService(MqClient client, IServiceProvider services) : BackgroundService
{
    private readonly CancellationTokenSource _hurry = new();

    /// <summary>
    /// When the application's own time is up, handlers are cancelled, but outcomes are still reported.
    /// </summary>
    public override async Task StopAsync(CancellationToken cancellationToken)
    {
        using var registration = cancellationToken.Register(_hurry.Cancel);
        await base.StopAsync(CancellationToken.None).ConfigureAwait(false);
    }

    public override void Dispose()
    {
        base.Dispose();
        _hurry.Dispose();
    }

    protected override Task ExecuteAsync(CancellationToken stoppingToken)
    {
        if (client.Settings.Workers.Count == 0)
            return Task.CompletedTask;
        return new MqWorker(client, services).RunAsync(stoppingToken, _hurry.Token);
    }
}
