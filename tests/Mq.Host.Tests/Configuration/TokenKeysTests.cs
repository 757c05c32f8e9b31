using System.Text;
using Mq.Host.Configuration;

namespace Mq.Host.Tests.Configuration;

public sealed class TokenKeysTests : IDisposable
{
    private const string Secret = "a-secret-for-this-test";
    private const string Queue = "mq.queues.q.consumers.c.type = pull\n";
    private const string Viewer = "viewer { file = viewer.token, allow = [read] }";

    private readonly TempFolder _folder = new();

    public TokenKeysTests() => _folder.Write("viewer.token", Secret);

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData(
        "a { file = viewer.token, allow = [] }",
        "tokens.a.allow must be a list with one or more of the scopes"
    )]
    [InlineData("a { file = viewer.token, allow = read }", "such as [read], not 'read'")]
    [InlineData("a { file = viewer.token }", "tokens.a.allow is missing")]
    [InlineData("a { file = viewer.token, allow = [read, purge] }", "tokens.a.allow has the unknown scope 'purge'")]
    [InlineData("a { allow = [read] }", "tokens.a.file is missing")]
    [InlineData("a { file = absent.token, allow = [read] }", "absent.token: there is no such file")]
    [InlineData("a { file = mq.conf, allow = [read] }", "mq.conf must hold one word")]
    [InlineData($"a = {Secret}", "tokens.a must be a block")]
    [InlineData("\"a via b\" { file = viewer.token, allow = [read] }", "must have a name of 1 to 64 letters")]
    [InlineData(
        Viewer + ", a { file = viewer.token, allow = [work] }",
        "'a' has the same secret as the token 'viewer'"
    )]
    public void A_wrong_token_is_refused_with_its_cause_and_without_its_secret(string tokens, string cause)
    {
        var refusal = Assert.Throws<ConfigException>(() => Load(tokens).CreateEndpoint(listen: null));

        Assert.Contains(cause, refusal.Message);
        Assert.DoesNotContain(Secret, refusal.Message);
    }

    [Fact]
    public async Task Check_refuses_a_named_token_that_MQ_TOKEN_would_allow_everything()
    {
        await using var host = new HostProcess($"{Queue}mq.http.tokens.{Viewer}");
        await File.WriteAllTextAsync(host.PathOf("viewer.token"), Secret);
        host.Environment["MQ_TOKEN"] = Secret;

        var check = await host.RunAsync("check", "--config", "mq.conf");

        check.Failed(2, "'viewer' has the same secret as the token in MQ_TOKEN");
    }

    [Fact]
    public void A_named_token_alone_allows_another_address_and_a_short_one_is_warned_of()
    {
        Assert.Contains("in the clear", Load(Viewer).CreateEndpoint("http://0.0.0.0:7070").Warning);

        _folder.Write("viewer.token", "short");

        Assert.Contains(
            "'viewer' is short enough to guess",
            Load(Viewer).CreateEndpoint("http://0.0.0.0:7070").Warning
        );
    }

    [Theory]
    [InlineData("utf-8")]
    [InlineData("utf-16")]
    public void A_token_saved_on_Windows_is_the_same_token_and_a_scope_may_have_any_case(string encoding)
    {
        File.WriteAllText(_folder["viewer.token"], $"\r\n{Secret} \r\n\r\n", Encoding.GetEncoding(encoding));

        var tokens = Load("viewer { file = viewer.token, allow = [Work, READ] }").CreateEndpoint(listen: null).Tokens;

        Assert.Equal(["read", "work"], tokens.GrantOf($"Bearer {Secret}")!.Permissions.Select(scope => scope.Name));
    }

    private HostConfig Load(string tokens) =>
        HostConfig.Load(_folder.Write("mq.conf", $"{Queue}mq.http.tokens {{ {tokens} }}"), dataDir: null);
}
