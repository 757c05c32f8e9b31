using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using Mq.Host.Access;
using Mq.Host.Configuration;

namespace Mq.Host.Tests.Access;

public class AccessTests
{
    private const string Secret = "a-token-for-this-test";
    private const string Queue = "mq.queues.q.consumers.c.type = pull\n";

    [Fact]
    public async Task With_a_token_all_but_health_needs_it_and_nothing_prints_it()
    {
        await using var host = new HostProcess(Queue + "mq.http.token-file = token.txt");
        await File.WriteAllTextAsync(host.PathOf("token.txt"), $"\r\n{Secret}\r\n", Encoding.Unicode);
        await host.StartAsync();

        foreach (
            var path in new[]
            {
                "/v1/queues",
                "/V1/queues/q/audit",
                "/metrics",
                "/openapi/v1.json",
                "/assets/../v1/queues",
                "/healthz/../metrics",
                "/nowhere",
            }
        )
            Assert.Equal((path, 401), (path, await StatusAsync(host, "GET", path)));
        foreach (
            var wrong in new[] { "Bearer", "Bearer " + Secret[..^1], $"Bearer {Secret}x", Secret, "Basic " + Secret }
        )
            Assert.Equal(401, await StatusAsync(host, "POST", "/v1/queues/q/messages", ("Authorization", wrong)));
        Assert.Equal(
            (200, 200),
            (await StatusAsync(host, "GET", "/healthz"), await StatusAsync(host, "GET", "/readyz"))
        );
        Assert.Equal(
            202,
            await StatusAsync(
                host,
                "POST",
                "/v1/queues/q/messages",
                ("Authorization", "bearer " + Secret),
                ("Host", "mq.example")
            )
        );

        (await host.RunAsync("send", "q", "m")).Failed(1, "This host needs a token");
        (await host.RunAsync("send", "q", "m", "--token-file", "token.txt")).Succeeded();
        host.Environment["MQ_TOKEN"] = Secret;
        Assert.Contains("2 accepted", (await host.RunAsync("status")).Succeeded());
        Assert.DoesNotContain(Secret[..^1], $"{await host.TerminateAsync()}");
    }

    [Fact]
    public async Task Without_a_token_another_origins_page_is_refused()
    {
        await using var host = await HostProcess.StartAsync(Queue);
        var port = new Uri(host.Url).Port;
        (string, string)[][] foreign =
        [
            [("Origin", "https://other.example")],
            [("Origin", "null")],
            [("Origin", "http://127.0.0.1:1")],
            [("Sec-Fetch-Site", "cross-site")],
            [("Host", $"rebound.example:{port}"), ("Origin", $"http://rebound.example:{port}")],
            [("Host", "127.0.0.1.other.example")],
        ];

        foreach (var headers in foreign)
            Assert.Equal(
                (403, 403),
                (
                    await StatusAsync(host, "POST", "/v1/queues/q/messages", headers),
                    await StatusAsync(host, "GET", "/v1/queues/q/audit", headers)
                )
            );
        Assert.Equal(
            202,
            await StatusAsync(
                host,
                "POST",
                "/v1/queues/q/messages",
                ("Origin", host.Url),
                ("Sec-Fetch-Site", "same-origin")
            )
        );
        Assert.Equal(202, await StatusAsync(host, "POST", "/v1/queues/q/messages", ("Host", $"localhost:{port}")));
        Assert.Equal(202, await StatusAsync(host, "POST", "/v1/queues/q/messages", ("Host", $"[::1]:{port}")));
        Assert.Equal(3, (await host.GetAsync("/v1/queues/q")).GetProperty("accepted").GetInt32());
    }

    [Fact]
    public async Task With_a_certificate_the_host_speaks_TLS_and_the_command_line_checks_it()
    {
        await using var host = new HostProcess(Queue + "mq.http.tls { certificate = cert.pem, key = key.pem }")
        {
            Listen = "https://127.0.0.1:0",
        };
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var (request, names) = (
            new CertificateRequest("CN=mq", key, HashAlgorithmName.SHA256),
            new SubjectAlternativeNameBuilder()
        );
        names.AddIpAddress(IPAddress.Loopback);
        request.CertificateExtensions.Add(names.Build());
        using var certificate = request.CreateSelfSigned(
            DateTimeOffset.UtcNow.AddDays(-1),
            DateTimeOffset.UtcNow.AddDays(1)
        );
        await File.WriteAllTextAsync(host.PathOf("cert.pem"), certificate.ExportCertificatePem());
        Assert.Contains(
            "mq.http.tls.certificate cannot be loaded",
            Assert.Throws<ConfigException>(() => HostConfig.Load(host.PathOf("mq.conf"), null)).Message
        );
        await File.WriteAllTextAsync(host.PathOf("key.pem"), key.ExportPkcs8PrivateKeyPem());
        await host.StartAsync();

        (await host.RunAsync("send", "q", "m")).Failed(1, "trusts its certificate");
        host.Environment["SSL_CERT_FILE"] = host.PathOf("cert.pem");
        (await host.RunAsync("send", "q", "m")).Succeeded();
    }

    [Theory]
    [InlineData("http://0.0.0.0:7070", "unless there is a token")]
    [InlineData("http://[::]:7070", "unless there is a token")]
    [InlineData("http://example.invalid:7070", "unless there is a token")]
    [InlineData("https://127.0.0.1:7070", "http.tls.certificate")]
    [InlineData("7070", "a URL")]
    [InlineData("http://127.0.0.1:7070/path", "a URL")]
    public void An_address_that_is_not_protected_is_refused_before_anything_listens(string url, string cause)
    {
        var noTokens = new HostTokens(unnamed: null, named: []);

        Assert.Contains(cause, Assert.Throws<MqException>(() => new ListenEndpoint(url, noTokens, tls: null)).Message);
    }

    [Fact]
    public void A_token_allows_another_address_and_must_be_one_word()
    {
        using var folder = new TempFolder();
        var tokens = new HostTokens(Token.FromFile(folder.Write("token", Secret)), named: []);
        Assert.Contains("in the clear", new ListenEndpoint("http://0.0.0.0:7070", tokens, tls: null).Warning);
        foreach (var text in new[] { "", " \n", "two words", "two\nlines", "é" })
            Assert.Contains(
                "one word",
                Assert.Throws<ConfigException>(() => Token.FromFile(folder.Write("token", text))).Message
            );
    }

    private static async Task<int> StatusAsync(
        HostProcess host,
        string method,
        string path,
        params (string Name, string Value)[] headers
    )
    {
        var url = new Uri(
            host.Url + path,
            new UriCreationOptions { DangerousDisablePathAndQueryCanonicalization = true }
        );
        using var request = new HttpRequestMessage(new HttpMethod(method), url)
        {
            Content = method == "POST" ? new StringContent("m") : null,
        };
        foreach (var (name, value) in headers)
            request.Headers.TryAddWithoutValidation(name, value);
        using var response = await host.Http.SendAsync(request);
        return (int)response.StatusCode;
    }
}
