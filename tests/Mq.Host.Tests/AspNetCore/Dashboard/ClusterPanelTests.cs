using Mq.Testing;
using static Microsoft.Playwright.Assertions;

namespace Mq.Host.Tests.AspNetCore.Dashboard;

public sealed class ClusterPanelTests(DashboardRig rig, PostgresServer postgres)
    : IClassFixture<DashboardRig>,
        IClassFixture<PostgresServer>
{
    [BrowserFact(postgres: true)]
    public async Task A_node_shows_the_partitions_of_the_chosen_queue_and_their_problem_while_it_is_unavailable()
    {
        var port = Ports.Free();
        await using var host = await HostProcess.StartAsync(
            $$"""
            mq.store { type = postgres, connection-string = "{{await postgres.NewDatabaseAsync()}}" }
            mq.cluster { port = {{port}}, seeds = ["127.0.0.1:{{port}}"] }
            mq.queues.orders { partitions = 3, consumers.work.type = pull }
            mq.queues.other.consumers.work.type = pull
            """
        );
        await rig.VisitAsync(
            "orders",
            async page =>
            {
                var node = page.Part("Table of nodes").Locator("tbody tr > *");
                await Expect(node).ToHaveTextAsync([$"127.0.0.1:{port}this node", "up", "reachable", "0, 1, 2"]);
                await Expect(page.Part("Table of problems")).ToHaveCountAsync(0);

                await postgres.StopAsync();
                // Not through the page, whose form goes away if the node notices the loss first.
                using var refused = await host.Http.PostAsync(
                    "/v1/queues/orders/messages",
                    new StringContent("finds the store gone")
                );
                await page.SaysAsync("The queue is unavailable.");
                await page.Part("Table of problems").SaysAsync("PostgreSQL");
                await Expect(node.First).ToContainTextAsync("this node");
            },
            host
        );
    }

    [BrowserFact]
    public Task A_single_host_has_no_cluster_panel() => rig.VisitAsync(rig.Shared.Queue("pull"), async page =>
        {
            await Expect(page.Part("Consumers")).ToBeVisibleAsync();
            await Expect(page.Part("Cluster")).ToHaveCountAsync(0);
        });
}
