using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Mq.Benchmarks.Processes;

namespace Mq.Benchmarks.Pipelines;

/// <summary>
/// Host processes on PostgreSQL, with one webhook consumer of concurrency 8 whose server takes 20 ms. Publishes go to
/// the nodes in turn.
/// </summary>
internal sealed class ClusterMq(PostgresServer postgres, int nodes, int partitions) : Pipeline(consumers: 1)
{
    private MqHost[] _hosts = [];
    private uint _turn;

    public override bool RunsElsewhere => true;

    public override int Batch => 20;

    public override async Task OpenAsync()
    {
        var builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions());
        builder.WebHost.UseKestrelCore().UseUrls("http://127.0.0.1:0");
        var service = Own(builder.Build());
        service.Run(async context =>
        {
            var body = new byte[Body.Size];
            await context.Request.Body.ReadExactlyAsync(body);
            await Task.Delay(20);
            Tally.Handled(0, Body.NumberOf(body));
        });
        await service.StartAsync();
        _hosts = await MqHost.StartClusterAsync(
            nodes,
            await postgres.NewDatabaseAsync(),
            $$"""
            mq.queues.q {
              capacity = {{100 * partitions}}
              partitions = {{partitions}}
              consumers.c { type = webhook, url = "{{service.Urls.Single()}}", concurrency = 8 }
            }
            """
        );
        Array.ForEach(_hosts, host => Own(host));
        // Partitions move until they are even.
        for (var calm = 0; calm < 10; await Task.Delay(500))
            calm = (await Task.WhenAll(_hosts.Select(IsEvenAsync))).All(even => even) ? calm + 1 : 0;
    }

    public override Task PublishAsync(int number) =>
        _hosts[Interlocked.Increment(ref _turn) % nodes].Queue.PublishAsync(Enumerable.Range(number, Batch));

    private async Task<bool> IsEvenAsync(MqHost host) =>
        (await host.Queue.GetAsync("/v1/cluster"))
            .GetProperty("partitions")
            .EnumerateArray()
            .CountBy(partition =>
                partition.TryGetProperty("problem", out _) ? "" : partition.GetProperty("node").GetString()!
            )
            .All(node => node.Key != "" && node.Value == partitions / nodes);
}
