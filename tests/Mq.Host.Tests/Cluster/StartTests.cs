using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Mq.Host.Configuration;
using Mq.Testing;

namespace Mq.Host.Tests.Cluster;

[Collection(nameof(Alone))]
public sealed class StartTests(PostgresServer postgres)
{
    private const string Queue = "mq.queues.q { partitions = 2, consumers.c.type = pull }";

    [PostgresFact]
    public async Task A_host_waits_for_its_database_and_is_not_ready_meanwhile()
    {
        await using var host = new HostProcess($"{Store(await postgres.NewDatabaseAsync())}\n{Queue}");
        host.Listen = $"http://127.0.0.1:{Ports.Free()}";
        await postgres.StopCleanlyAsync();
        try
        {
            host.Launch();
            await host.Process.WaitForLineAsync("Mq waits for it.");
            using var http = new HttpClient();
            Assert.Equal(HttpStatusCode.OK, (await http.GetAsync($"{host.Listen}/healthz")).StatusCode);
            Assert.Equal(HttpStatusCode.ServiceUnavailable, (await http.GetAsync($"{host.Listen}/readyz")).StatusCode);
        }
        finally
        {
            await postgres.StartAsync();
        }

        await host.ReadyAsync();
        await host.PublishAsync("q", "after the wait");
    }

    [PostgresFact]
    public async Task A_host_does_not_wait_for_a_role_that_is_refused_and_probes_add_nothing_to_its_error()
    {
        var database = $"{await postgres.NewDatabaseAsync()};Username=nobody;Password=wrong";
        await using var host = new HostProcess($"{Store(database)}\nmq.cluster.discovery = postgres\n{Queue}");
        host.Listen = $"http://127.0.0.1:{Ports.Free()}";
        using var http = new HttpClient();

        host.Launch();
        var exit = host.Process.WaitForExitAsync();
        await Task.WhenAll(Enumerable.Range(0, 4).Select(_ => ProbeUntilExitAsync()));

        (await exit).Failed(1, "nobody");
        Assert.DoesNotContain("disposed", host.Process.Output);

        async Task ProbeUntilExitAsync()
        {
            while (!exit.IsCompleted)
            {
                try
                {
                    (await http.GetAsync($"{host.Listen}/readyz")).Dispose();
                }
                catch (HttpRequestException)
                {
                    // It does not listen yet, or no longer.
                    await Task.Delay(20);
                }
            }
        }
    }

    [PostgresFact]
    public async Task Nodes_with_certificates_from_an_intermediate_form_a_cluster_through_seeds_on_localhost()
    {
        var database = await postgres.NewDatabaseAsync();
        int[] ports = [Ports.Free(), Ports.Free()];
        using var root = Issue("CN=root", issuer: null);
        await using var first = CreateNode(ports[0]);
        await using var second = CreateNode(ports[1]);

        await Task.WhenAll(first.StartAsync(), second.StartAsync());

        Assert.Equal(2, (await second.GetAsync("/v1/cluster")).GetProperty("nodes").GetArrayLength());
        await second.PublishAsync("q", "over TLS");

        // Each has an intermediate of its own, so the other can learn it only from the handshake.
        HostProcess CreateNode(int port)
        {
            var node = new HostProcess(
                $$"""
                {{Store(database)}}
                mq.cluster { port = {{port}}, seeds = ["localhost:{{ports[0]}}"], tls.certificate = "node.pfx" }
                {{Queue}}
                """
            );
            using var intermediate = Issue($"CN=intermediate {port}", root);
            using var leaf = Issue("CN=node", intermediate, IPAddress.Loopback);
            X509Certificate2Collection chain = [leaf, X509CertificateLoader.LoadCertificate(intermediate.RawData)];
            File.WriteAllBytes(node.PathOf("node.pfx"), chain.Export(X509ContentType.Pkcs12)!);
            File.WriteAllText(node.PathOf("root.pem"), root.ExportCertificatePem());
            node.Environment["SSL_CERT_FILE"] = node.PathOf("root.pem");
            return node;
        }
    }

    [Theory]
    [InlineData("discovery = dns", "mq.cluster.discovery must be")]
    [InlineData("port = 4053", "mq.cluster.seeds is missing. Set it, or set discovery = postgres")]
    [InlineData("""discovery = postgres, seeds = ["127.0.0.1:4053"]""", "seeds cannot be set beside discovery")]
    [InlineData("""discovery = postgres, tls.certificate = "node.pfx" """, "tls cannot be set beside discovery")]
    [InlineData("""discovery = postgres, hostname = "0.0.0.0" """, "not 0.0.0.0")]
    [InlineData("""seeds = ["127.0.0.1:4053"], bind-hostname = "0.0.0.0" """, "bind-hostname must be a loopback")]
    [InlineData("""seeds = ["127.0.0.1:4053"], tls.certificate = "node.pfx" """, "is not for 127.0.0.1")]
    [InlineData("""seeds = ["127.0.0.1:4053"], tls { certificate = "node.pfx", check-hostname = off }""", null)]
    [InlineData(
        """discovery = postgres, hostname = "a.example", port = 1, bind-hostname = "0.0.0.0", bind-port = 2""",
        null
    )]
    public async Task The_cluster_block_is_checked(string cluster, string? error)
    {
        await using var host = new HostProcess($"{Store("Host=127.0.0.1")}\nmq.cluster {{ {cluster} }}\n{Queue}");
        using var forAnotherHost = Issue("CN=node", issuer: null, IPAddress.Parse("127.0.0.2"));
        await File.WriteAllBytesAsync(host.PathOf("node.pfx"), forAnotherHost.Export(X509ContentType.Pkcs12));

        if (error is null)
            Assert.NotNull(Load().Cluster);
        else
            Assert.Contains(error, Assert.Throws<ConfigException>(Load).Message);

        HostConfig Load() => HostConfig.Load(host.PathOf("mq.conf"), null);
    }

    private static string Store(string database) =>
        $$"""mq.store { type = postgres, connection-string = "{{database}}" }""";

    /// <summary>With no address, it is a certificate authority's.</summary>
    private static X509Certificate2 Issue(string subject, X509Certificate2? issuer, IPAddress? address = null)
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest(subject, key, HashAlgorithmName.SHA256);
        if (address is null)
        {
            request.CertificateExtensions.Add(X509BasicConstraintsExtension.CreateForCertificateAuthority());
        }
        else
        {
            var names = new SubjectAlternativeNameBuilder();
            names.AddIpAddress(address);
            request.CertificateExtensions.Add(names.Build());
        }
        if (issuer is null)
            return request.CreateSelfSigned(DateTimeOffset.UtcNow.AddDays(-1), DateTimeOffset.UtcNow.AddDays(1));
        using var issued = request.Create(issuer, issuer.NotBefore, issuer.NotAfter, serialNumber: [1]);
        return issued.CopyWithPrivateKey(key);
    }
}
