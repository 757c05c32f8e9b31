namespace Mq.Host.Tests.Access;

/// <summary>A host with the unnamed token <c>root</c>, and one token for each scope.</summary>
public sealed class ScopedHost : IAsyncLifetime
{
    private const string Config = """
        mq.http.token-file = root.token
        mq.http.tokens {
          viewer { file = viewer.token, allow = [read] }
          shop { file = shop.token, allow = [publish] }
          packer { file = packer.token, allow = [work] }
          ops { file = ops.token, allow = [operate] }
          approver { file = approver.token, allow = [signal] }
        }
        mq.queues {
          cli.consumers.work.type = pull
          client.consumers.work.type = pull
          python.consumers.work.type = pull
          approvals.consumers.approve.type = signal
          audited { partitions = 2, consumers.work.type = pull }
        }
        """;

    internal HostProcess Host { get; } = new(Config);

    public static string SecretOf(string token) => $"the-secret-of-{token}";

    public async Task InitializeAsync()
    {
        foreach (var token in (string[])["root", "viewer", "shop", "packer", "ops", "approver"])
            await File.WriteAllTextAsync(Host.PathOf($"{token}.token"), SecretOf(token));
        await Host.StartAsync();
    }

    public async Task DisposeAsync() => await Host.DisposeAsync();

    internal MqClient ClientOf(string token) => new(Host.Url, SecretOf(token));

    internal Task<Finished> RunAsync(string token, params string[] arguments) =>
        Host.RunAsync([.. arguments, "--token-file", $"{token}.token"]);
}
