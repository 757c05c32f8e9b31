using System.Runtime.CompilerServices;
using Mq.Host.Tests.Cluster.Faults;
using Mq.Testing;
using Xunit.Abstractions;

namespace Mq.Host.Tests.Cluster;

/// <summary>The short form, which has each kind of fault once, on two replicas.</summary>
[Collection(nameof(Alone))]
public sealed class FaultTests(ITestOutputHelper output)
{
    [PostgresFact]
    public async Task The_shop_keeps_every_order_through_a_deploy_a_kill_a_freeze_and_a_promoted_standby()
    {
        await using var scenario = new Scenario(new ShopApplication(), count: 2, output);
        await scenario.StartAsync(withStandby: true);
        var inject = new Injector(scenario);

        await scenario.RunAsync([
            inject.DeployAsync,
            inject.KillOldestAsync,
            inject.PromoteStandbyAsync,
            inject.FreezeAsync,
        ]);
    }

    [NamespacesFact]
    public async Task The_shop_keeps_every_order_when_its_network_is_partitioned()
    {
        await using var scenario = new Scenario(new ShopApplication(), count: 2, output);
        await scenario.StartAsync(inNamespaces: true);
        var inject = new Injector(scenario);

        await scenario.RunAsync([inject.SplitAsync, inject.IsolateAsync]);
    }

    [PostgresFact]
    public async Task Hosts_repeat_nothing_in_a_planned_move_and_only_unrecorded_work_after_a_crash()
    {
        await using var scenario = new Scenario(new HostApplication(), count: 2, output);
        await scenario.StartAsync();
        var inject = new Injector(scenario);

        await scenario.RunAsync([
            inject.DeployAsync,
            inject.StopOldestAsync,
            inject.RestartDatabaseAsync,
            inject.KillYoungestAsync,
        ]);
    }

    [LongFormTheory]
    [InlineData("shop", 2)]
    [InlineData("shop", 3)]
    [InlineData("host", 2)]
    [InlineData("host", 3)]
    public async Task The_guarantees_hold_through_rounds_of_every_fault(string program, int replicas)
    {
        Application application = program == "shop" ? new ShopApplication() : new HostApplication();
        await using var scenario = new Scenario(application, replicas, output);
        await scenario.StartAsync(withStandby: true, inNamespaces: Network.Missing is null);
        var inject = new Injector(scenario);
        List<Func<Task>> round =
        [
            inject.DeployAsync,
            inject.StopOldestAsync,
            inject.KillOldestAsync,
            inject.KillYoungestAsync,
            inject.FreezeAsync,
            inject.RestartDatabaseAsync,
        ];
        if (Network.Missing is null)
            round.AddRange(inject.SplitAsync, inject.IsolateAsync);
        else
            scenario.Report($"The network is not partitioned, which {Network.Missing}");
        var rounds = Enumerable.Repeat(round, LongForm.Setting("MQ_CLUSTER_ROUNDS") ?? 3).SelectMany(faults => faults);

        // There is only one standby to promote.
        await scenario.RunAsync([.. rounds, inject.PromoteStandbyAsync]);
    }

    private sealed class NamespacesFactAttribute : FactAttribute
    {
        public NamespacesFactAttribute([CallerMemberName] string test = "")
        {
            if ((Skip = PostgresServer.Missing ?? Network.Missing) is not null)
                DisplayName = $"{test} ({Skip})";
        }
    }

    private sealed class LongFormTheoryAttribute : TheoryAttribute
    {
        public LongFormTheoryAttribute()
        {
            var isWanted = Environment.GetEnvironmentVariable("MQ_CLUSTER_FAULTS") == "all";
            Skip = isWanted ? PostgresServer.Missing : "the long form, which MQ_CLUSTER_FAULTS=all runs";
        }
    }
}
