<?xml version='1.0' encoding='utf-8'?>
<!DOCTYPE LIGO_LW SYSTEM "http://ldas-sw.ligo.caltech.edu/doc/ligolwAPI/html/ligolw_dtd.txt">
<LIGO_LW>
	<Table Name="process:table">
		<Column Name="program" Type="lstring"/>
		<Column Name="version" Type="lstring"/>
		<Column Name="cvs_repository" Type="lstring"/>
		<Column Name="cvs_entry_time" Type="int_4s"/>
		<Column Name="comment" Type="lstring"/>
		<Column Name="is_online" Type="int_4s"/>
		<Column Name="node" Type="lstring"/>
		<Column Name="username" Type="lstring"/>
		<Column Name="unix_procid" Type="int_4s"/>
		<Column Name="start_time" Type="int_4s"/>
		<Column Name="end_time" Type="int_4s"/>
		<Column Name="jobid" Type="int_4s"/>
		<Column Name="domain" Type="lstring"/>
		<Column Name="ifos" Type="lstring"/>
		<Column Name="process_id" Type="int_8s"/>
		<Stream Name="process:table" Delimiter="," Type="Local">
			"gwpy-excesspower","0.1.0","",0,"",0,"","",0,1481873889,1481873889,0,"","H1,L1",0
		</Stream>
	</Table>
	<Table Name="process_params:table">
		<Column Name="program" Type="lstring"/>
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="param" Type="lstring"/>
		<Column Name="type" Type="lstring"/>
		<Column Name="value" Type="lstring"/>
		<Stream Name="process_params:table" Delimiter="," Type="Local">
			"gwpy-excesspower",0,"--format-version","int_8s","1",
			"gwpy-excesspower",0,"--channel","lstring","H1:TEST,L1:TEST",
			"gwpy-excesspower",0,"--unit","lstring","",
			"gwpy-excesspower",0,"--search","lstring","excesspower",
			"gwpy-excesspower",0,"--windows","real_8","56296.1690782156",
			"gwpy-excesspower",0,"--columns","char_v","[\"time\", \"frequency\", \"tstart\", \"tend\", \"fstart\", \"fend\", \"duration\", \"bandwidth\", \"energy\", \"dof\", \"snr\", \"confidence\", \"far\", \"hrss\", \"ra\", \"dec\", \"coherent_energy\", \"null_energy\", \"rank\", \"snr_H1\", \"snr_L1\", \"delay_H1\", \"delay_L1\", \"time_H1\", \"time_L1\", \"hrss_H1\", \"hrss_L1\"]",
			"gwpy-excesspower",0,"--time-slides","char_v","[{\"offsets\": {\"H1\": 0.0, \"L1\": -0.75}, \"livetime\": 24.25}, {\"offsets\": {\"H1\": 0.0, \"L1\": -1.5}, \"livetime\": 24.0}]",
			"gwpy-excesspower",0,"--frange","char_v","[20.0, 102.4]",
			"gwpy-excesspower",0,"--bandwidths","char_v","[2.0, 512.0]",
			"gwpy-excesspower",0,"--min-duration","char_v","null",
			"gwpy-excesspower",0,"--max-duration","real_8","0.5",
			"gwpy-excesspower",0,"--far","real_8","0.0001",
			"gwpy-excesspower",0,"--confidence","char_v","null",
			"gwpy-excesspower",0,"--snr","char_v","null",
			"gwpy-excesspower",0,"--cluster","char_v","true",
			"gwpy-excesspower",0,"--method","lstring","long-fft",
			"gwpy-excesspower",0,"--statistic","lstring","aligned",
			"gwpy-excesspower",0,"--slides","int_8s","2",
			"gwpy-excesspower",0,"--correlated","char_v","false",
			"gwpy-excesspower",0,"--psd","char_v","null",
			"gwpy-excesspower",0,"--csd","char_v","null",
			"gwpy-excesspower",0,"--injections","char_v","null",
			"gwpy-excesspower",0,"--detectors","char_v","[\"H1\", \"L1\"]",
			"gwpy-excesspower",0,"--channels","char_v","[\"H1:TEST\", \"L1:TEST\"]",
			"gwpy-excesspower",0,"--segments","char_v","null",
			"gwpy-excesspower",0,"--vetoes","char_v","[[1000000025.0, 1000000026.0]]"
		</Stream>
	</Table>
	<Table Name="search_summary:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="shared_object" Type="lstring"/>
		<Column Name="lalwrapper_cvs_tag" Type="lstring"/>
		<Column Name="lal_cvs_tag" Type="lstring"/>
		<Column Name="comment" Type="lstring"/>
		<Column Name="ifos" Type="lstring"/>
		<Column Name="in_start_time" Type="int_4s"/>
		<Column Name="in_start_time_ns" Type="int_4s"/>
		<Column Name="in_end_time" Type="int_4s"/>
		<Column Name="in_end_time_ns" Type="int_4s"/>
		<Column Name="out_start_time" Type="int_4s"/>
		<Column Name="out_start_time_ns" Type="int_4s"/>
		<Column Name="out_end_time" Type="int_4s"/>
		<Column Name="out_end_time_ns" Type="int_4s"/>
		<Column Name="nevents" Type="int_4s"/>
		<Column Name="nnodes" Type="int_4s"/>
		<Stream Name="search_summary:table" Delimiter="," Type="Local">
			0,"standalone","","8.0.1.1","","H1,L1",1000000000,0,1000000025,0,1000000003,0,1000000025,0,2,1,
			0,"standalone","","8.0.1.1","","H1,L1",1000000026,0,1000000032,0,1000000026,0,1000000029,0,0,1
		</Stream>
	</Table>
	<Table Name="segment_definer:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="segment_def_id" Type="int_8s"/>
		<Column Name="ifos" Type="lstring"/>
		<Column Name="name" Type="lstring"/>
		<Column Name="version" Type="int_4s"/>
		<Column Name="comment" Type="lstring"/>
		<Stream Name="segment_definer:table" Delimiter="," Type="Local">
			0,0,"H1,L1","EXCESSPOWER_ANALYSED",1,"time searched",
			0,1,"H1,L1","EXCESSPOWER_SKIPPED_FILTER_EDGE",1,"filter edge",
			0,2,"H1,L1","EXCESSPOWER_SKIPPED_VETOED",1,"vetoed"
		</Stream>
	</Table>
	<Table Name="segment_summary:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="segment_definer:segment_def_id" Type="int_8s"/>
		<Column Name="segment_sum_id" Type="int_8s"/>
		<Column Name="start_time" Type="int_4s"/>
		<Column Name="start_time_ns" Type="int_4s"/>
		<Column Name="end_time" Type="int_4s"/>
		<Column Name="end_time_ns" Type="int_4s"/>
		<Column Name="comment" Type="lstring"/>
		<Stream Name="segment_summary:table" Delimiter="," Type="Local">
			0,0,0,1000000000,0,1000000032,0,"",
			0,1,1,1000000000,0,1000000032,0,"",
			0,2,2,1000000000,0,1000000032,0,""
		</Stream>
	</Table>
	<Table Name="segment:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="segment_definer:segment_def_id" Type="int_8s"/>
		<Column Name="segment_id" Type="int_8s"/>
		<Column Name="start_time" Type="int_4s"/>
		<Column Name="start_time_ns" Type="int_4s"/>
		<Column Name="end_time" Type="int_4s"/>
		<Column Name="end_time_ns" Type="int_4s"/>
		<Stream Name="segment:table" Delimiter="," Type="Local">
			0,0,0,1000000003,0,1000000025,0,
			0,0,1,1000000026,0,1000000029,0,
			0,1,2,1000000000,0,1000000003,0,
			0,1,3,1000000029,0,1000000032,0,
			0,2,4,1000000025,0,1000000026,0
		</Stream>
	</Table>
	<Table Name="time_slide:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="time_slide_id" Type="int_8s"/>
		<Column Name="instrument" Type="lstring"/>
		<Column Name="offset" Type="real_8"/>
		<Stream Name="time_slide:table" Delimiter="," Type="Local">
			0,0,"H1",0,
			0,0,"L1",0,
			0,1,"H1",0,
			0,1,"L1",-0.75,
			0,2,"H1",0,
			0,2,"L1",-1.5
		</Stream>
	</Table>
	<Table Name="coinc_definer:table">
		<Column Name="coinc_def_id" Type="int_8s"/>
		<Column Name="search" Type="lstring"/>
		<Column Name="search_coinc_type" Type="int_4u"/>
		<Column Name="description" Type="lstring"/>
		<Stream Name="coinc_definer:table" Delimiter="," Type="Local">
			0,"excesspower",0,"sngl_burst&lt;--&gt;sngl_burst coincidences"
		</Stream>
	</Table>
	<Table Name="coinc_event:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="coinc_definer:coinc_def_id" Type="int_8s"/>
		<Column Name="coinc_event_id" Type="int_8s"/>
		<Column Name="time_slide:time_slide_id" Type="int_8s"/>
		<Column Name="instruments" Type="lstring"/>
		<Column Name="nevents" Type="int_4u"/>
		<Column Name="likelihood" Type="real_8"/>
		<Stream Name="coinc_event:table" Delimiter="," Type="Local">
			0,0,0,0,"H1,L1",2,173.3781429880858,
			0,0,1,0,"H1,L1",2,137.1530935944615,
			0,0,2,2,"H1,L1",2,0.1604741285668183,
			0,0,3,1,"H1,L1",2,-0.1135596788036821,
			0,0,4,2,"H1,L1",2,1.009516593527735,
			0,0,5,1,"H1,L1",2,0.2595882109818319,
			0,0,6,2,"H1,L1",2,-0.1061264746461177,
			0,0,7,1,"H1,L1",2,0.03643649617256983,
			0,0,8,1,"H1,L1",2,-1.108254486870948,
			0,0,9,2,"H1,L1",2,-0.9157580853723744
		</Stream>
	</Table>
	<Table Name="sngl_burst:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="ifo" Type="lstring"/>
		<Column Name="search" Type="lstring"/>
		<Column Name="channel" Type="lstring"/>
		<Column Name="start_time" Type="int_4s"/>
		<Column Name="start_time_ns" Type="int_4s"/>
		<Column Name="peak_time" Type="int_4s"/>
		<Column Name="peak_time_ns" Type="int_4s"/>
		<Column Name="central_freq" Type="real_4"/>
		<Column Name="peak_frequency" Type="real_4"/>
		<Column Name="duration" Type="real_4"/>
		<Column Name="bandwidth" Type="real_4"/>
		<Column Name="amplitude" Type="real_4"/>
		<Column Name="snr" Type="real_4"/>
		<Column Name="confidence" Type="real_4"/>
		<Column Name="chisq" Type="real_8"/>
		<Column Name="chisq_dof" Type="real_8"/>
		<Column Name="param_one_name" Type="lstring"/>
		<Column Name="param_one_value" Type="real_8"/>
		<Column Name="param_two_name" Type="lstring"/>
		<Column Name="param_two_value" Type="real_8"/>
		<Column Name="param_three_name" Type="lstring"/>
		<Column Name="param_three_value" Type="real_8"/>
		<Column Name="event_id" Type="int_8s"/>
		<Stream Name="sngl_burst:table" Delimiter="," Type="Local">
			0,"H1","excesspower","H1:TEST",1000000009,929687381,1000000009,994792104,52,38.791356,0.125,64,1.2640294,20.685203,192.61526,443.8776245117187,16,"far",nan,"",0,"{\"time\": 1000000009.9936405, \"frequency\": 38.79135594499876, \"tstart\": 1000000009.9285359, \"tend\": 1000000010.0535359, \"fstart\": 20.0, \"fend\": 84.0, \"duration\": 0.125, \"bandwidth\": 64.0, \"energy\": 798.8318067042862, \"dof\": 16.0, \"snr\": 27.97913162884592, \"confidence\": 365.9934266424653, \"far\": 1.8277594379940354e-154, \"hrss\": 23.904865286152557, \"ra\": 4.24432572934562, \"dec\": -0.7970761495943468, \"coherent_energy\": 362.2559282215899, \"null_energy\": 67.44546542591502, \"rank\": 173.37814298808584, \"snr_H1\": 20.68520303288606, \"snr_L1\": 20.159354321267102, \"delay_H1\": 0.0011515694032303875, \"delay_L1\": -0.0013053369949398493, \"time_H1\": 1000000009.9947921, \"time_L1\": 1000000009.9923352, \"hrss_H1\": 1.2640294187027836, \"hrss_L1\": 1.2480556051255811}",0,0,
			0,"H1","excesspower","H1:TEST",1000000019,953124881,1000000020,1180172,36,38.365997,0.125,32,1.1490114,18.345778,158.61065,344.5675659179688,8,"far",nan,"",0,"{\"time\": 1000000020.002236, \"frequency\": 38.36599716033905, \"tstart\": 1000000019.9541808, \"tend\": 1000000020.0791808, \"fstart\": 20.0, \"fend\": 52.0, \"duration\": 0.125, \"bandwidth\": 32.0, \"energy\": 715.3057207543382, \"dof\": 8.0, \"snr\": 26.595219885429376, \"confidence\": 341.79753376062223, \"far\": 5.720955589718974e-144, \"hrss\": 22.781776030480053, \"ra\": 1.1022854088870546, \"dec\": 0.7923014493671681, \"coherent_energy\": 314.1104070314726, \"null_energy\": 67.32999252798413, \"rank\": 137.15309359446147, \"snr_H1\": 18.345777877156607, \"snr_L1\": 20.738085164005167, \"delay_H1\": -0.001055842926907528, \"delay_L1\": 0.0013743885267174672, \"time_H1\": 1000000020.0011802, \"time_L1\": 1000000020.0036104, \"hrss_H1\": 1.1490113523630199, \"hrss_L1\": 1.2836784602535039}",0,1,
			0,"H1","excesspower","H1:TEST",1000000008,484375000,1000000008,514768481,36,38.793513,0.0625,32,0,0,0.90138771,4,4,"far",nan,"",0,"{\"time\": 1000000008.5149117, \"frequency\": 38.793513075454214, \"tstart\": 1000000008.4845182, \"tend\": 1000000008.5470182, \"fstart\": 20.0, \"fend\": 52.0, \"duration\": 0.0625, \"bandwidth\": 32.0, \"energy\": 399.54920951053157, \"dof\": 4.0, \"snr\": 19.88841897966079, \"confidence\": 194.4724294790711, \"far\": 4.605430176420546e-80, \"hrss\": 3.9197583491430943, \"ra\": 6.050048188903466, \"dec\": -0.04549567081526539, \"coherent_energy\": 0.3502362141492199, \"null_energy\": 3.0450681444527277, \"rank\": 0.1604741285668183, \"snr_H1\": 0.0, \"snr_L1\": 19.880308198132504, \"delay_H1\": -0.00014321367667133097, \"delay_L1\": -0.009195548945199705, \"time_H1\": 1000000008.5147685, \"time_L1\": 1000000010.0057161, \"hrss_H1\": 0.0, \"hrss_L1\": 1.2305824387990485}",0,2,
			0,"H1","excesspower","H1:TEST",1000000009,234375000,1000000009,264790416,36,38.795323,0.0625,32,0.091474514,1.4605348,1.6637784,6.133162021636963,4,"far",nan,"",0,"{\"time\": 1000000009.2649336, \"frequency\": 38.795322573309186, \"tstart\": 1000000009.2345182, \"tend\": 1000000009.2970182, \"fstart\": 20.0, \"fend\": 52.0, \"duration\": 0.0625, \"bandwidth\": 32.0, \"energy\": 398.9983965731721, \"dof\": 4.0, \"snr\": 19.874566575731208, \"confidence\": 194.19839625362164, \"far\": 6.055342241720514e-80, \"hrss\": 3.9194382965451684, \"ra\": 6.050102880978093, \"dec\": -0.04549567081526539, \"coherent_energy\": -0.20077007597001284, \"null_energy\": 6.36141557566026, \"rank\": -0.11355967880368212, \"snr_H1\": 1.46053484095278, \"snr_L1\": 19.880308198132504, \"delay_H1\": -0.00014321367667133097, \"delay_L1\": -0.009195548945199705, \"time_H1\": 1000000009.2647904, \"time_L1\": 1000000010.005738, \"hrss_H1\": 0.0914745138643617, \"hrss_L1\": 1.2305824387990485}",0,3,
			0,"H1","excesspower","H1:TEST",1000000009,953124881,1000000009,997535944,36,38.323594,0.125,32,1.280747,20.449145,198.77636,426.1675415039062,8,"far",nan,"",0,"{\"time\": 1000000009.9867541, \"frequency\": 38.32359425384837, \"tstart\": 1000000009.9423431, \"tend\": 1000000010.0673431, \"fstart\": 20.0, \"fend\": 52.0, \"duration\": 0.125, \"bandwidth\": 32.0, \"energy\": 428.21519929732244, \"dof\": 8.0, \"snr\": 20.49915118480086, \"confidence\": 199.78588424222266, \"far\": 2.2826094423316804e-82, \"hrss\": 3.5455760695768106, \"ra\": 0.15559117995556707, \"dec\": -0.43371654885296274, \"coherent_energy\": 11.969078644808292, \"null_energy\": 5.575383899290216, \"rank\": 1.009516593527735, \"snr_H1\": 20.44914525118119, \"snr_L1\": 0.0, \"delay_H1\": 0.010781849601683399, \"delay_L1\": 0.0017295143331550254, \"time_H1\": 1000000009.997536, \"time_L1\": 1000000011.4884837, \"hrss_H1\": 1.2807470033191741, \"hrss_L1\": 0.0}",0,4,
			0,"H1","excesspower","H1:TEST",1000000009,953125000,1000000009,997397065,36,38.453715,0.125,32,1.280747,20.449145,198.77636,426.1675415039062,8,"far",nan,"",0,"{\"time\": 1000000010.0063128, \"frequency\": 38.4537153427777, \"tstart\": 1000000009.9620408, \"tend\": 1000000010.0870408, \"fstart\": 20.0, \"fend\": 52.0, \"duration\": 0.125, \"bandwidth\": 32.0, \"energy\": 426.69409172644896, \"dof\": 8.0, \"snr\": 20.462015827538814, \"confidence\": 199.03596568218276, \"far\": 4.8275501303861743e-82, \"hrss\": 4.024721696470891, \"ra\": 3.3035888751275913, \"dec\": 0.28002789834727, \"coherent_energy\": 1.823891375141102, \"null_energy\": 3.5948332503054985, \"rank\": 0.25958821098183193, \"snr_H1\": 20.44914525118119, \"snr_L1\": 0.0, \"delay_H1\": -0.008915733945503181, \"delay_L1\": -0.00012863476742034917, \"time_H1\": 1000000009.9973971, \"time_L1\": 1000000010.7561841, \"hrss_H1\": 1.2807470033191741, \"hrss_L1\": 0.0}",0,5,
			0,"H1","excesspower","H1:TEST",1000000018,453125119,1000000018,517393827,36,37.892241,0.125,32,0,0,0.83593241,8,8,"far",nan,"",0,"{\"time\": 1000000018.517537, \"frequency\": 37.8922408250549, \"tstart\": 1000000018.4532682, \"tend\": 1000000018.5782682, \"fstart\": 20.0, \"fend\": 52.0, \"duration\": 0.125, \"bandwidth\": 32.0, \"energy\": 439.5258821526418, \"dof\": 8.0, \"snr\": 20.773201056954168, \"confidence\": 205.36336882167336, \"far\": 8.690879807326317e-85, \"hrss\": 4.0968291871739435, \"ra\": 6.050777590914086, \"dec\": -0.04549567081526539, \"coherent_energy\": -0.18484556493348236, \"null_energy\": 5.674367219051419, \"rank\": -0.10612647464611769, \"snr_H1\": 0.0, \"snr_L1\": 20.778379589121222, \"delay_H1\": -0.00014321367667133097, \"delay_L1\": -0.009195548945199705, \"time_H1\": 1000000018.5173938, \"time_L1\": 1000000020.0083416, \"hrss_H1\": 0.0, \"hrss_L1\": 1.286172667658899}",0,6,
			0,"H1","excesspower","H1:TEST",1000000019,203125000,1000000019,267393470,36,37.889499,0.125,32,0,0,0.83593241,8,8,"far",nan,"",0,"{\"time\": 1000000019.2675366, \"frequency\": 37.88949946318243, \"tstart\": 1000000019.2032682, \"tend\": 1000000019.3282682, \"fstart\": 20.0, \"fend\": 52.0, \"duration\": 0.125, \"bandwidth\": 32.0, \"energy\": 439.81493465030917, \"dof\": 8.0, \"snr\": 20.780157233531924, \"confidence\": 205.50593672572916, \"far\": 7.537398761866202e-85, \"hrss\": 4.0968291871739435, \"ra\": 6.050832281362537, \"dec\": -0.04549567081526539, \"coherent_energy\": 0.10422078521327194, \"null_energy\": 5.18718199399575, \"rank\": 0.03643649617256983, \"snr_H1\": 0.0, \"snr_L1\": 20.778379589121222, \"delay_H1\": -0.00014321367667133097, \"delay_L1\": -0.009195548945199705, \"time_H1\": 1000000019.2673935, \"time_L1\": 1000000020.0083412, \"hrss_H1\": 0.0, \"hrss_L1\": 1.286172667658899}",0,7,
			0,"H1","excesspower","H1:TEST",1000000019,921875119,1000000019,998947144,36,38.634752,0.125,32,1.1501852,18.364521,158.94873,345.2556152343751,8,"far",nan,"",0,"{\"time\": 1000000019.9881653, \"frequency\": 38.63475243261762, \"tstart\": 1000000019.9110931, \"tend\": 1000000020.0360931, \"fstart\": 20.0, \"fend\": 52.0, \"duration\": 0.125, \"bandwidth\": 32.0, \"energy\": 343.00000862613837, \"dof\": 8.0, \"snr\": 18.303005453371266, \"confidence\": 157.8404665561402, \"far\": 3.574898741898918e-64, \"hrss\": 3.1841333127195877, \"ra\": 0.15632049342505897, \"dec\": -0.43371654885296274, \"coherent_energy\": 5.762447474741521, \"null_energy\": 9.263373495285748, \"rank\": -1.1082544868709476, \"snr_H1\": 18.364520555527037, \"snr_L1\": 0.0, \"delay_H1\": 0.010781849601683399, \"delay_L1\": 0.0017295143331550254, \"time_H1\": 1000000019.9989471, \"time_L1\": 1000000020.7398949, \"hrss_H1\": 1.1501852219239355, \"hrss_L1\": 0.0}",0,8,
			0,"H1","excesspower","H1:TEST",1000000019,921874881,1000000019,998653173,36,38.687329,0.125,32,1.1501852,18.364521,158.94873,345.2556152343751,8,"far",nan,"",0,"{\"time\": 1000000020.0065271, \"frequency\": 38.68732948199209, \"tstart\": 1000000019.9297489, \"tend\": 1000000020.0547489, \"fstart\": 20.0, \"fend\": 52.0, \"duration\": 0.125, \"bandwidth\": 32.0, \"energy\": 343.3918110582596, \"dof\": 8.0, \"snr\": 18.313705552352303, \"confidence\": 158.0329842172382, \"far\": 2.949542013678519e-64, \"hrss\": 4.374577964802975, \"ra\": 3.1224588628225596, \"dec\": 0.384954655017903, \"coherent_energy\": 9.247468736313863, \"null_energy\": 13.099882665725545, \"rank\": -0.9157580853723744, \"snr_H1\": 18.364520555527037, \"snr_L1\": 1.7989129492758302, \"delay_H1\": -0.00787386754914809, \"delay_L1\": 0.0016917697400723468, \"time_H1\": 1000000019.9986532, \"time_L1\": 1000000021.5082188, \"hrss_H1\": 1.1501852219239355, \"hrss_L1\": 0.1113519298717406}",0,9,
			0,"L1","excesspower","L1:TEST",1000000009,927230716,1000000009,992335200,52,38.791356,0.125,64,1.2480556,20.159354,182.22177,422.3995666503906,16,"far",nan,"",0,"",0,10,
			0,"L1","excesspower","L1:TEST",1000000019,955555320,1000000020,3610373,36,38.365997,0.125,32,1.2836785,20.738085,204.64444,438.0681762695312,8,"far",nan,"",0,"",0,11,
			0,"L1","excesspower","L1:TEST",1000000009,975322723,1000000010,5716085,36,38.793513,0.0625,32,1.2305824,19.880308,194.31195,399.2266540527344,4,"far",nan,"",0,"",0,12,
			0,"L1","excesspower","L1:TEST",1000000009,975322723,1000000010,5738020,36,38.795323,0.0625,32,1.2305824,19.880308,194.31195,399.2266540527344,4,"far",nan,"",0,"",0,13,
			0,"L1","excesspower","L1:TEST",1000000011,444072604,1000000011,488483667,36,38.323594,0.125,32,0,0,0.83593241,8,8,"far",nan,"",0,"",0,14,
			0,"L1","excesspower","L1:TEST",1000000010,711912155,1000000010,756184101,36,38.453715,0.125,32,0,0,0.83593241,8,8,"far",nan,"",0,"",0,15,
			0,"L1","excesspower","L1:TEST",1000000019,944072843,1000000020,8341551,36,37.892241,0.125,32,1.2861727,20.77838,205.4695,439.7410583496094,8,"far",nan,"",0,"",0,16,
			0,"L1","excesspower","L1:TEST",1000000019,944072723,1000000020,8341193,36,37.889499,0.125,32,1.2861727,20.77838,205.4695,439.7410583496094,8,"far",nan,"",0,"",0,17,
			0,"L1","excesspower","L1:TEST",1000000020,662822843,1000000020,739894867,36,38.634752,0.125,32,0,0,0.83593241,8,8,"far",nan,"",0,"",0,18,
			0,"L1","excesspower","L1:TEST",1000000021,431440711,1000000021,508218765,36,38.687329,0.125,32,0.11135193,1.7989129,1.6677155,11.23608779907227,8,"far",nan,"",0,"",0,19
		</Stream>
	</Table>
	<Table Name="coinc_event_map:table">
		<Column Name="coinc_event:coinc_event_id" Type="int_8s"/>
		<Column Name="table_name" Type="char_v"/>
		<Column Name="event_id" Type="int_8s"/>
		<Stream Name="coinc_event_map:table" Delimiter="," Type="Local">
			0,"sngl_burst",0,
			1,"sngl_burst",1,
			2,"sngl_burst",2,
			3,"sngl_burst",3,
			4,"sngl_burst",4,
			5,"sngl_burst",5,
			6,"sngl_burst",6,
			7,"sngl_burst",7,
			8,"sngl_burst",8,
			9,"sngl_burst",9,
			0,"sngl_burst",10,
			1,"sngl_burst",11,
			2,"sngl_burst",12,
			3,"sngl_burst",13,
			4,"sngl_burst",14,
			5,"sngl_burst",15,
			6,"sngl_burst",16,
			7,"sngl_burst",17,
			8,"sngl_burst",18,
			9,"sngl_burst",19
		</Stream>
	</Table>
</LIGO_LW>
